package transfer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/resp"
)

// Before an import changes anything, it asks the cluster about what the source holds.
// Each question is a request that is checked as a real one is, and can have no effect.

const (
	probeKey = "{clustertool-import}sample"
	// probeWord is a name that no server knows.
	probeWord = "clustertool_probe"
)

// Needs is what a data set asks of a cluster.
type Needs struct {
	modules     ModuleSamples
	libraries   []string
	fieldExpiry bool
	lastDB      int
	// longest is the length of the longest string or element, which is in longestKey.
	longest    int
	longestKey string
}

// note reads the value that r is placed at.
func (n *Needs) note(r *rdb.Reader, record *rdb.Record) (err error) {
	n.lastDB = max(n.lastDB, record.DB)
	measure := func(item []byte) error {
		if len(item) > n.longest {
			n.longest, n.longestKey = len(item), string(record.Key)
		}
		return nil
	}
	var whole []byte
	switch record.Type {
	case rdb.String:
		whole, err = r.ReadString()
	case rdb.Stream, rdb.IdempotentStream:
		whole, err = streamPayload(r)
	case rdb.List, rdb.Set:
		return r.ReadElements(measure)
	case rdb.SortedSet:
		return r.ReadMembers(func(member []byte, _ float64) error { return measure(member) })
	case rdb.Hash, rdb.ExpiringHash:
		return r.ReadFields(func(field, value []byte, expireAtMs int64) error {
			n.fieldExpiry = n.fieldExpiry || expireAtMs != rdb.NoExpiry
			return errors.Join(measure(field), measure(value))
		})
	case rdb.Module:
		if n.modules == nil {
			n.modules = ModuleSamples{}
		}
		return n.modules.collect(r, record)
	}
	return errors.Join(err, measure(whole))
}

// Try reports what the cluster would refuse.
func (n *Needs) Try(ctx context.Context, on Servers) error {
	return on.with(ctx, func(f *clusterConn) error {
		if err := (&sink{clusterConn: f}).selectNow(n.lastDB); err != nil {
			return err
		}
		c := f.owner[slotOf(probeKey)]
		if limit, err := f.askMaxArgument(1); err != nil {
			return err
		} else if n.longest > limit {
			return fmt.Errorf("the key %.100q has a value of %s: raise the cluster's proto-max-bulk-len and client-query-buffer-limit",
				n.longestKey, progress.Bytes(int64(n.longest)))
		}
		if n.fieldExpiry {
			if _, err := c.call(fieldsRequest("HPEXPIREAT", probeKey, []string{probeWord}, strconv.Itoa(maxFieldExpiryMs)).args...); err != nil {
				return fmt.Errorf("the source has hashes with expiring fields, which the cluster cannot hold: %w", err)
			}
		}
		for _, source := range n.libraries {
			// The library is compiled, and its first statement then fails.
			header, body, _ := strings.Cut(source, "\n")
			if reply, err := c.call("FUNCTION", "LOAD", "REPLACE", header+"\n"+probeWord+"();"+body); !strings.Contains(reply.Text, probeWord) {
				return fmt.Errorf("the cluster cannot load the library %.100q: %w", header, err)
			}
		}
		return n.modules.try(c)
	})
}

// Inspect checks that this user may do all that the import does to the source, and returns what its
// data needs. Unless thorough, it looks at a sample of the keys.
func (s Source) Inspect(ctx context.Context, thorough bool) (needs Needs, notes []string, err error) {
	err = s.with(ctx, func(f *clusterConn) (err error) {
		for _, c := range f.conns {
			libraries, forbidden, err := c.libraries()
			if err != nil {
				return err
			} else if forbidden && notes == nil {
				notes = append(notes, "The source does not list its functions, so none is copied.")
			}
			needs.libraries = append(needs.libraries, libraries...)
		}
		if needs.fieldExpiry, err = f.hasExpiringFields(); err != nil {
			return err
		}
		return eachDatabase(func() error {
			needs.lastDB = f.db
			return s.inspectKeys(f, &needs, thorough)
		}, f)
	})
	slices.Sort(needs.libraries)
	needs.libraries = slices.Compact(needs.libraries)
	return needs, notes, err
}

var errEnough = errors.New("the sample is complete")

func (s Source) inspectKeys(f *clusterConn, needs *Needs, thorough bool) error {
	seen := map[string]bool{} // by type
	err := f.scan(func(keys []string) error {
		kinds, err := f.each("TYPE", keys)
		var strs []string
		for i := 0; i < len(kinds) && err == nil; i++ {
			if kind := kinds[i].Text; !seen[kind] {
				seen[kind], err = true, s.inspectKey(f, needs, keys[i], kind)
			}
			if kinds[i].Text == "string" {
				strs = append(strs, keys[i])
			}
		}
		if err == nil {
			err = needs.measureStrings(f, strs)
		}
		if err == nil && !thorough && len(keys) > 0 {
			return errEnough
		}
		return err
	})
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

func (n *Needs) measureStrings(f *clusterConn, keys []string) error {
	lengths, err := f.each("STRLEN", keys)
	for i, length := range lengths {
		if int(length.Int) > n.longest {
			n.longest, n.longestKey = int(length.Int), keys[i]
		}
	}
	return err
}

// inspectKey reads one key as the import and the comparison will.
func (s Source) inspectKey(f *clusterConn, needs *Needs, key, kind string) error {
	if s.Scans || !slices.Contains([]string{"none", "string", "list", "set", "zset", "hash", "stream"}, kind) {
		dumped, err := f.each("DUMP", []string{key})
		if err != nil || dumped[0].Kind == resp.Null {
			return err
		}
		r, t, err := rdb.OpenPayload([]byte(dumped[0].Text))
		if err == nil {
			err = needs.note(r, &rdb.Record{Key: []byte(key), Type: t})
		}
		if err != nil {
			return fmt.Errorf("key %.100q: %w", key, err)
		}
	}
	_, err := digests(f, []string{key}, 0)
	return err
}

// RefusesToSync returns why some primary cannot be followed, or "". The offset
// that it sends is no number, so a primary that allows PSYNC starts no snapshot.
func (s Source) RefusesToSync(ctx context.Context) (reason string, err error) {
	err = s.with(ctx, func(f *clusterConn) error {
		for _, c := range f.conns {
			reply, err := c.call("PSYNC", "?", probeWord)
			if err != nil && !strings.Contains(reply.Text, "not an integer") {
				reason = err.Error()
			} else if reply, err := c.call("COMMAND", "INFO", "SET"); isForbidden(reply) {
				reason = err.Error()
			}
		}
		return nil
	})
	return reason, err
}
