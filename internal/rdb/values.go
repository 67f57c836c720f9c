package rdb

import (
	"math"
	"strconv"

	"github.com/slotd/slotd/internal/number"
)

// The kinds of node in a list of listpacks.
const (
	nodeOneElement = 1
	nodeListpack   = 2
)

// ReadString reads the current value, a String. The bytes are valid until the
// Reader's next call.
func (r *Reader) ReadString() ([]byte, error) {
	r.unread = false
	value := r.in.string()
	return value, r.in.err
}

// Expected returns, while a Set, a Hash or a SortedSet is being read, how many elements it
// has at least, unless the input is corrupt. It is low enough to make room for.
func (r *Reader) Expected() int {
	const most = 1 << 16
	return int(min(r.in.count, most))
}

// ReadElements reads the current value, a List or a Set. Here and in the other
// Read methods, add borrows its arguments, and an error from it stops reading.
func (r *Reader) ReadElements(add func(element []byte) error) error {
	r.unread = false
	in := &r.in
	one := func() {
		if element := in.string(); in.err == nil {
			in.fail(add(element))
		}
	}
	packed := func() {
		elements := r.unpack()
		in.count = uint64(len(elements))
		for _, element := range elements {
			if in.fail(add(element)); in.err != nil {
				return
			}
		}
	}
	switch r.code {
	case codeList, codeSet:
		in.times(one)
	case codeListOfZiplists:
		in.times(packed)
	case codeListOfListpacks:
		in.times(func() {
			switch node := in.length(); node {
			case nodeOneElement:
				one()
			case nodeListpack:
				packed()
			default:
				in.failf("unknown kind of list node %d", node)
			}
		})
	default:
		packed()
	}
	return in.err
}

// ReadMembers reads the current value, a SortedSet, in no particular order.
func (r *Reader) ReadMembers(add func(member []byte, score float64) error) error {
	r.unread = false
	in := &r.in
	addChecked := func(member []byte, score float64) error {
		if math.IsNaN(score) {
			in.failf("a score is not a number")
		}
		if in.err != nil {
			return in.err
		}
		return add(member, score)
	}
	if r.code == codeZsetZiplist || r.code == codeZsetListpack {
		return r.readPackedPairs(func(member, score []byte) error { return addChecked(member, parseScore(score)) })
	}
	in.times(func() {
		r.held = append(r.held[:0], in.string()...)
		in.fail(addChecked(r.held, r.readScore()))
	})
	return in.err
}

func (r *Reader) readScore() float64 {
	if r.code == codeZset {
		return math.Float64frombits(uint64(r.in.signed(8)))
	}
	switch size := r.in.byte(); size {
	case 253:
		return math.NaN()
	case 254:
		return math.Inf(1)
	case 255:
		return math.Inf(-1)
	default:
		return parseScore(r.in.take(int(size)))
	}
}

func parseScore(text []byte) float64 {
	if n, ok := number.ParseInt(text); ok {
		return float64(n)
	}
	score, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return math.NaN()
	}
	return score
}

func (r *Reader) readPackedPairs(add func(first, second []byte) error) error {
	items := r.unpack()
	if r.in.count = uint64(len(items) / 2); len(items)%2 != 0 {
		r.in.failf("%d elements do not make pairs", len(items))
	}
	for ; len(items) > 0 && r.in.err == nil; items = items[2:] {
		r.in.fail(add(items[0], items[1]))
	}
	return r.in.err
}

// unpack reads a string and splits it as the current encoding says.
func (r *Reader) unpack() [][]byte {
	blob := r.in.string()
	r.items.reset()
	switch r.code {
	case codeHashZipmap:
		r.in.fail(r.items.splitZipmap(blob))
	case codeSetIntset:
		r.in.fail(r.items.splitIntset(blob))
	case codeListZiplist, codeListOfZiplists, codeZsetZiplist, codeHashZiplist:
		r.in.fail(r.items.splitZiplist(blob))
	default:
		r.in.fail(r.items.splitListpack(blob))
	}
	if r.in.err != nil {
		return nil
	}
	return r.items.list
}

// skipValue leaves any error in r.in.
func (r *Reader) skipValue() {
	switch r.record.Type {
	case String:
		_, _ = r.ReadString()
	case List, Set:
		_ = r.ReadElements(func([]byte) error { return nil })
	case SortedSet:
		_ = r.ReadMembers(func([]byte, float64) error { return nil })
	case Hash, ExpiringHash:
		_ = r.ReadFields(func(_, _ []byte, _ int64) error { return nil })
	case Stream, IdempotentStream:
		_, _ = r.ReadStream(func(StreamEntry) error { return nil })
	case Module:
		_ = r.ReadModule(func(ModuleField) error { return nil })
	}
}
