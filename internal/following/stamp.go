// Package following is what a node and the followers of its journal agree on:
// the stamps that put time and slots into the journal, and the start of a link.
//
// A follower, such as a continuous backup, reads a primary's journal as a replica
// does, but holds no copy that the cluster could count on.
package following

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/slots"
)

// A stamp is a PING with an argument such as "@1798871492123 beat". So it reaches
// the replicas in order with the writes, outlasts a failover, and changes nothing
// in Redis or in an older slotd. It never stands inside a transaction.
const stampPrefix = "*2\r\n$4\r\nPING\r\n$"

// Kind is what a stamp says besides the time. It holds until the next stamp.
type Kind string

// The kinds of stamp.
const (
	// Tick says only the time.
	Tick Kind = ""
	// Move says that the next writes carry keys between shards, and change none for clients.
	Move Kind = "move"
	// Beat says that a follower is attached.
	Beat Kind = "beat"
	// Slots has the shard's Claim as its text.
	Slots Kind = "slots"
	// Cut has the name of a backup whose snapshot shows the data as of this stamp.
	Cut Kind = "cut"
	// Empty says that the shard has neither keys nor slots, so its journal needs no snapshot before it.
	Empty Kind = "empty"
	// Off says that the next writes have no stamps.
	Off Kind = "off"
)

// Stamp gives the writes that follow it their time.
type Stamp struct {
	UnixMs int64
	Kind   Kind
	Text   string
}

// Append appends the stamp as a command.
func (s Stamp) Append(dst []byte) []byte {
	var scratch [32]byte
	arg := strconv.AppendInt(append(scratch[:0], '@'), s.UnixMs, 10)
	if s.Kind != Tick {
		arg = append(append(arg, ' '), s.Kind...)
	}
	if s.Text != "" {
		arg = append(append(arg, ' '), s.Text...)
	}
	return resp.AppendBulk(append(dst, stampPrefix[:len(stampPrefix)-1]...), arg)
}

// ParseStamp reads one whole command, if that is a stamp.
func ParseStamp(command []byte) (s Stamp, ok bool) {
	if len(command) < len(stampPrefix) || string(command[:len(stampPrefix)]) != stampPrefix {
		return s, false
	}
	_, arg, ok := bytes.Cut(command[len(stampPrefix):], []byte("\r\n@"))
	if !ok {
		return s, false
	}
	digits, rest, _ := bytes.Cut(bytes.TrimSuffix(arg, []byte("\r\n")), []byte(" "))
	kind, text, _ := strings.Cut(string(rest), " ")
	s.Kind, s.Text = Kind(kind), text
	s.UnixMs, ok = number.ParseInt(digits)
	return s, ok
}

// CutEnding returns the last bytes of the Cut stamp with the given name.
func CutEnding(name string) []byte { return fmt.Appendf(nil, " %s %s\r\n", Cut, name) }

// Claim is the slots whose keys on a shard are the ones that clients see.
type Claim struct {
	// Owned leaves out the slots that an atomic move is about to take away.
	Owned slots.Set
	// Importing slots are moving here key by key, so their owner has the other keys.
	Importing slots.Set
	// Migrating slots are those of Owned that are leaving in that way.
	Migrating slots.Set
}

// String returns the ranges of the three sets, parted by bars. An empty claim is "".
func (c *Claim) String() string {
	return strings.TrimRight(c.Owned.String()+"|"+c.Importing.String()+"|"+c.Migrating.String(), "|")
}

// ParseClaim reads what String wrote.
func ParseClaim(text string) (c Claim, err error) {
	for _, set := range []*slots.Set{&c.Owned, &c.Importing, &c.Migrating} {
		var ranges string
		ranges, text, _ = strings.Cut(text, "|")
		if *set, err = ParseSlots(strings.Fields(ranges)); err != nil {
			return Claim{}, err
		}
	}
	return c, nil
}

// ParseSlots reads ranges such as "0-5460".
func ParseSlots(ranges []string) (set slots.Set, _ error) {
	for _, text := range ranges {
		r, err := slots.ParseRange(text)
		if err != nil {
			return set, err
		}
		set.AddRange(r)
	}
	return set, nil
}
