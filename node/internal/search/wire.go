package search

import (
	"encoding/binary"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/search/expr"
	"github.com/slotd/slotd/slots"
)

// The commands that nodes send each other, beside indexdefs.MergeCommand:
//
//	FT._SHARD CATALOG digest          the definitions, or nil if they have that digest
//	FT._SHARD DEFINE command ...      changes a definition, as the node that orders such changes
//	FT._SHARD KEYS                    the number of keys in database 0
//	FT._SHARD CURSOR user id rows     a page of a cursor
//	FT._SHARD QUERY request           a part
//	FT._PURGE request                 deletes the documents, and returns a part
//
// A request is: digest timeout-ms slots importing n key... command...
const (
	ShardCommand = "FT._SHARD"
	PurgeCommand = "FT._PURGE"
)

var errMalformed = errors.New("a message from another node is malformed")

type shardRequest struct {
	scope
	digest  uint64
	timeout time.Duration
	args    []string
}

func encodeRequest(j *job, within scope, command ...string) []string {
	return slices.Concat(command, []string{
		strconv.FormatUint(j.digest, 10), strconv.FormatInt(max(time.Until(j.deadline).Milliseconds(), 1), 10),
		encodeSlots(within.slots), strconv.FormatBool(within.importing), strconv.Itoa(len(within.except)),
	}, within.except, j.args)
}

func decodeRequest(words []string) (r shardRequest, _ error) {
	const fixed = 5
	if len(words) < fixed {
		return r, errMalformed
	}
	r.digest, _ = strconv.ParseUint(words[0], 10, 64)
	millis, _ := strconv.ParseUint(words[1], 10, 31)
	r.timeout, r.slots, r.importing = time.Duration(millis)*time.Millisecond, decodeSlots(words[2]), words[3] == "true"
	n, err := strconv.Atoi(words[4])
	if err != nil || n < 0 || n > len(words)-fixed-2 {
		return r, errMalformed
	}
	r.except, r.args = words[fixed:fixed+n], words[fixed+n:]
	return r, nil
}

func encodeSlots(set *slots.Set) string {
	var encoded []byte
	for _, r := range set.Ranges() {
		encoded = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(encoded, uint16(r.First)), uint16(r.Last))
	}
	return string(encoded)
}

func decodeSlots(encoded string) *slots.Set {
	set := new(slots.Set)
	for rest := []byte(encoded); len(rest) >= 4; rest = rest[4:] {
		if first, last := binary.BigEndian.Uint16(rest), binary.BigEndian.Uint16(rest[2:]); first <= last && last < slots.Count {
			set.AddRange(slots.Range{First: slots.Slot(first), Last: slots.Slot(last)})
		}
	}
	return set
}

func encodeValues(w *resp.Writer, values []expr.Value) {
	w.Array(len(values))
	for _, v := range values {
		switch v.Kind {
		case expr.Missing:
			w.Int(0)
		case expr.Null:
			w.Null()
		case expr.Number:
			w.Simple(strconv.FormatFloat(v.Number, 'g', -1, 64) + " " + v.Text)
		case expr.String:
			w.BulkString(v.Text)
		case expr.List:
			encodeValues(w, v.List)
		}
	}
}

func decodeValues(list resp.Value) []expr.Value {
	values := make([]expr.Value, len(list.Elements))
	for i, v := range list.Elements {
		switch v.Kind {
		case resp.Null:
			values[i].Kind = expr.Null
		case resp.Simple:
			digits, text, _ := strings.Cut(v.Text, " ")
			f, _ := strconv.ParseFloat(digits, 64)
			values[i] = expr.Value{Kind: expr.Number, Number: f, Text: text}
		case resp.Bulk:
			values[i] = expr.StringOf(v.Text)
		case resp.Array:
			values[i] = expr.ListOf(decodeValues(v))
		default:
		}
	}
	return values
}

func encodePart(w *resp.Writer, p part) {
	w.Array(5)
	w.BulkString(encodeSlots(p.served))
	w.Array(2 * len(p.leaving))
	for target, set := range p.leaving {
		w.BulkString(target)
		w.BulkString(encodeSlots(set))
	}
	w.Array(len(p.listed))
	for _, key := range p.listed {
		w.BulkString(key)
	}
	w.Int(p.total)
	w.Array(len(p.rows))
	for _, row := range p.rows {
		encodeValues(w, row)
	}
}

func decodePart(reply resp.Value, err error) (p part, _ error) {
	if err != nil {
		return p, err
	} else if len(reply.Elements) < 5 {
		return p, errMalformed
	}
	p = part{served: decodeSlots(reply.Elements[0].Text), leaving: map[string]*slots.Set{}, total: int(reply.Elements[3].Int)}
	for pair := range slices.Chunk(reply.Elements[1].Elements, 2) {
		p.leaving[pair[0].Text] = decodeSlots(pair[len(pair)-1].Text)
	}
	for _, key := range reply.Elements[2].Elements {
		p.listed = append(p.listed, key.Text)
	}
	for _, row := range reply.Elements[4].Elements {
		p.rows = append(p.rows, decodeValues(row))
	}
	return p, nil
}

func encodeTable(w *resp.Writer, t Table) {
	w.Array(3)
	w.Int(t.Total)
	w.Int64(t.Cursor)
	encodeValues(w, t.Rows)
}

func decodeTable(reply resp.Value, err error) (Table, error) {
	if err != nil {
		return Table{}, err
	} else if len(reply.Elements) < 3 {
		return Table{}, errMalformed
	}
	return Table{Total: int(reply.Elements[0].Int), Cursor: reply.Elements[1].Int, Rows: decodeValues(reply.Elements[2]), WithCursor: true}, nil
}
