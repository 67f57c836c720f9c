package differential

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/slotd/slotd/node/internal/testkit/oracle/wire"
)

const databases = 16

// Dataset is all that a server holds: for each key its type, its expiry time and its content.
type Dataset map[location]exchange

type location struct {
	db  int
	key string
}

// ReadDataset reads every database of a server with ordinary commands.
func ReadDataset(addr string) (Dataset, error) {
	conn, err := wire.Dial(addr, 2)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	dataset := Dataset{}
	for db := range databases {
		if _, err := conn.Require("SELECT", strconv.Itoa(db)); err != nil {
			return nil, err
		}
		keys, err := conn.Require("KEYS", "*")
		if err != nil {
			return nil, err
		}
		for _, key := range keys.Texts() {
			if dataset[location{db, key}], err = readKey(conn, key); err != nil {
				return nil, err
			}
		}
	}
	return dataset, nil
}

func readKey(conn *wire.Conn, key string) (exchange, error) {
	kind, err := conn.Require("TYPE", key)
	if err != nil {
		return exchange{}, err
	}
	query, ok := map[string][]string{
		"string": {"GET", key},
		"list":   {"LRANGE", key, "0", "-1"},
		"hash":   {"HGETALL", key},
		"set":    {"SMEMBERS", key},
		"zset":   {"ZRANGE", key, "0", "-1", "WITHSCORES"},
		"stream": {"XINFO", "STREAM", key, "FULL", "COUNT", "0"},
	}[kind.Text]
	if !ok {
		return exchange{}, fmt.Errorf("KEYS lists %q, whose type is %s", key, kind)
	}
	expiry, expiryErr := conn.Require("PEXPIRETIME", key)
	content, contentErr := conn.Require(query...)
	all := wire.Reply{Kind: wire.Array, Elements: []wire.Reply{kind, expiry, canonical(query, content)}}
	var fieldsErr error
	if kind.Text == "hash" && contentErr == nil {
		var times wire.Reply
		times, fieldsErr = readFieldExpiry(conn, key, all.Elements[2].Texts())
		all.Elements = append(all.Elements, times.Elements...)
	}
	return exchange{query, all}, errors.Join(expiryErr, contentErr, fieldsErr)
}

// readFieldExpiry returns the time of each field, or nothing if none expires or the server has no such thing.
func readFieldExpiry(conn *wire.Conn, key string, pairs []string) (wire.Reply, error) {
	query := []string{"HPEXPIRETIME", key, "FIELDS", strconv.Itoa(len(pairs) / 2)}
	for pair := range slices.Chunk(pairs, 2) {
		query = append(query, pair[0])
	}
	times, err := conn.Do(query...)
	if !slices.ContainsFunc(times.Elements, func(at wire.Reply) bool { return at.Int() > 0 }) {
		return wire.Reply{}, err
	}
	return times, err
}

// Compare returns an error that describes the first key in which d differs from want.
func (d Dataset) Compare(want Dataset) error {
	_, err := d.firstDifference(want)
	return err
}

func (d Dataset) firstDifference(want Dataset) (key string, err error) {
	all := slices.AppendSeq(slices.Collect(maps.Keys(d)), maps.Keys(want))
	slices.SortFunc(all, func(a, b location) int { return cmp.Or(cmp.Compare(a.db, b.db), cmp.Compare(a.key, b.key)) })
	for _, at := range all {
		if _, wanted := want[at]; !wanted {
			err = errors.New("it should not exist")
		} else {
			err = difference(want[at].args, d[at].reply, want[at].reply)
		}
		if err != nil {
			return at.key, fmt.Errorf("key %.80q of database %d: %w", at.key, at.db, err)
		}
	}
	return "", nil
}

// CompareData compares all that the two servers hold.
func (p *Pair) CompareData() error {
	got, gotErr := ReadDataset(p.subject.addr)
	want, wantErr := ReadDataset(p.reference.addr)
	if err := errors.Join(gotErr, wantErr); err != nil {
		return err
	}
	if key, err := got.firstDifference(want); err != nil {
		return fmt.Errorf("%w\nlatest commands on it:\n%s", err, p.history.about([]string{key}))
	}
	return nil
}
