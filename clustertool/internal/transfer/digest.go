package transfer

import (
	"crypto/sha256"
	"crypto/subtle"
	"slices"
	"strconv"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/resp"
)

// Values are read a page at a time, so that no size stalls a server. Only a
// module's value is read whole, so a round trip takes few of those.
const (
	pageElements = 256
	pageBytes    = 64 << 10
	maxDumps     = 8
)

// digest sums up a key in a way that does not depend on how a server stores it.
type digest struct {
	key, kind string
	sum       [sha256.Size]byte
	read      int    // the elements, or a string's bytes, so far
	cursor    string // where the next page starts, for the kinds without positions
	complete  bool
	// untimed is the fields and values of a hash's last page, whose expiry times come next.
	untimed []string
	partial bool  // the sum leaves out a field that is about to expire, or who has which entry of a stream pending
	horizon int64 // a field that expires before it is left out
	// For a module's value, outline is the sum without the content.
	module  rdb.ModuleID
	outline [sha256.Size]byte
}

// digests reads the keys side by side: each round trip takes a page of each.
func digests(f *clusterConn, keys []string, horizon int64) ([]*digest, error) {
	kinds, err := f.each("TYPE", keys)
	if err != nil {
		return nil, err
	}
	times, err := f.each("PEXPIRETIME", keys)
	if err != nil {
		return nil, err
	}
	all := make([]*digest, len(keys))
	for i, key := range keys {
		all[i] = &digest{key: key, kind: kinds[i].Text, complete: kinds[i].Text == "none", horizon: horizon}
		all[i].mix("key", kinds[i].Text, times[i].Text)
	}
	for open := slices.Clone(all); ; {
		if open = slices.DeleteFunc(open, func(d *digest) bool { return d.complete && d.untimed == nil }); len(open) == 0 {
			return all, nil
		}
		if err := takePages(f, open); err != nil {
			return nil, err
		}
	}
}

// takePages makes one round trip.
func takePages(f *clusterConn, open []*digest) error {
	var asking []*digest
	var requests []request
	dumps := 0
	for _, d := range open {
		r := d.nextPage()
		if r.args[0] == "DUMP" {
			if dumps++; dumps > maxDumps {
				continue
			}
		}
		asking, requests = append(asking, d), append(requests, r)
	}
	pages, err := f.do(requests)
	for i := 0; i < len(pages) && err == nil; i++ {
		err = asking[i].take(pages[i])
	}
	return err
}

// mix adds one element. The order of calls does not matter.
func (d *digest) mix(parts ...string) {
	hash := sha256.Sum256(resp.AppendCommand(nil, parts...))
	subtle.XORBytes(d.sum[:], d.sum[:], hash[:])
}

// streamGroups is the kind of a stream whose entries have been read.
const streamGroups = "stream groups"

func (d *digest) nextPage() request {
	from, to, count := strconv.Itoa(d.read), strconv.Itoa(d.read+pageElements-1), strconv.Itoa(pageElements)
	cursor := d.cursor
	if cursor == "" {
		cursor = "0"
	}
	if d.untimed != nil {
		var fields []string
		for pair := range slices.Chunk(d.untimed, 2) {
			fields = append(fields, pair[0])
		}
		return fieldsRequest("HPEXPIRETIME", d.key, fields)
	}
	switch d.kind {
	case "string":
		return keyRequest("GETRANGE", d.key, from, strconv.Itoa(d.read+pageBytes-1))
	case "list":
		return keyRequest("LRANGE", d.key, from, to)
	case "zset":
		return keyRequest("ZRANGE", d.key, from, to, "WITHSCORES")
	case "set":
		return keyRequest("SSCAN", d.key, cursor, "COUNT", count)
	case "hash":
		return keyRequest("HSCAN", d.key, cursor, "COUNT", count)
	case "stream":
		return keyRequest("XRANGE", d.key, cursor, "+", "COUNT", count)
	case streamGroups:
		return request{d.key, []string{"XINFO", "GROUPS", d.key}}
	default:
		return keyRequest("DUMP", d.key)
	}
}

func (d *digest) take(page resp.Value) error {
	items := page.Elements
	if d.untimed != nil {
		d.takeTimes(items)
		return nil
	}
	switch d.kind {
	case "string":
		d.mix(strconv.Itoa(d.read), page.Text)
		d.read += len(page.Text)
		d.complete = len(page.Text) < pageBytes
	case "list":
		d.mix(append(texts(page), strconv.Itoa(d.read))...)
		d.read += len(items)
		d.complete = len(items) < pageElements
	case "zset":
		for i := 1; i < len(items); i += 2 {
			score, _ := strconv.ParseFloat(items[i].Text, 64) // versions print scores differently
			if score == 0 {
				score = 0 // and some drop the sign of -0
			}
			d.mix(items[i-1].Text, strconv.FormatFloat(score, 'g', -1, 64))
		}
		d.read += len(items) / 2
		d.complete = len(items) < 2*pageElements
	case "set", "hash":
		d.takeScan(items)
	case "stream":
		for _, entry := range items {
			d.mix(entry.String())
		}
		if len(items) == pageElements && len(items[pageElements-1].Elements) > 0 {
			d.cursor = "(" + items[pageElements-1].Elements[0].Text
		} else {
			d.kind = streamGroups
		}
	case streamGroups:
		const name, pending, lastDelivered = 1, 5, 7
		for _, group := range items {
			if fields := texts(group); len(fields) > lastDelivered {
				d.mix(fields[name], fields[pending], fields[lastDelivered])
			}
		}
		d.complete, d.partial = true, true
	default:
		return d.takePayload(page)
	}
	return nil
}

// takeTimes is given none by a server on which fields cannot expire.
func (d *digest) takeTimes(times []resp.Value) {
	for i := 0; 2*i+1 < len(d.untimed); i++ {
		at := int64(rdb.NoExpiry)
		if i < len(times) {
			at = min(times[i].Int, maxFieldExpiryMs)
		}
		if at == rdb.NoExpiry || at >= d.horizon {
			d.mix(d.untimed[2*i], d.untimed[2*i+1], strconv.FormatInt(at, 10))
		} else {
			d.partial = true
		}
	}
	d.untimed = nil
}

func (d *digest) takeScan(reply []resp.Value) {
	if d.complete = len(reply) != 2; d.complete {
		return
	}
	if d.kind == "set" {
		for _, member := range reply[1].Elements {
			d.mix(member.Text)
		}
	} else if len(reply[1].Elements) > 0 {
		d.untimed = texts(reply[1])
	}
	d.cursor = reply[0].Text
	d.complete = d.cursor == "0"
}
