package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/slots"
)

// Report is what Verify has found.
type Report struct {
	// Bases are those that are sound, and Spans leave out what only the others lead to.
	Bases  []*Base
	Spans  []Span
	Gaps   []Gap
	Faults []Fault
}

// Verify reads every file of a backup. check reads each snapshot to its end, and may be nil.
func Verify(ctx context.Context, store Store, check func(*rdb.Reader) error) (*Report, error) {
	c, err := open(ctx, store, true)
	if err != nil {
		return nil, err
	}
	if check == nil {
		check = func(r *rdb.Reader) error { return EachRecord(r, func(*rdb.Record) error { return nil }) }
	}
	c.Bases = slices.DeleteFunc(c.Bases, func(base *Base) (unsound bool) {
		for i := range base.Shards {
			if err := base.Read(ctx, &base.Shards[i], true, check); err != nil {
				c.Faults, unsound = append(c.Faults, Fault{Err: err, Base: base.Name}), true
			}
		}
		return unsound
	})
	all := slots.SetOf(slots.Range{Last: slots.Count - 1})
	return &Report{Bases: c.Bases, Spans: c.Spans(&all), Gaps: c.Gaps, Faults: c.Faults}, context.Cause(ctx)
}

func (c *Catalog) verifyFile(ctx context.Context, number int64) (Index, error) {
	content, err := c.file(ctx, number)(0, maxFileBytes)
	if err != nil {
		return Index{}, err
	}
	index, size, err := readIndex(c.store, c.head.ID, number, loadedFile(content))
	if err == nil && size != int64(len(content)) {
		err = &DamageError{c.store.Path(journalFile(number)), fmt.Sprintf("is damaged: it has %d bytes in place of %d", len(content), size)}
	}
	for i := 0; i < len(index.Pieces) && err == nil; i++ {
		_, err = index.Pieces[i].read(c.store, loadedFile(content))
	}
	return index, err
}

// Err returns an error unless the files are sound and something can be restored. A gap that has been recorded is no fault of theirs.
func (r *Report) Err() (err error) {
	for _, fault := range r.Faults {
		err = errors.Join(err, fault.Err)
	}
	if len(r.Spans) == 0 {
		err = errors.Join(err, errors.New("nothing can be restored, as there is no sound base"))
	}
	return err
}

// String describes all but the faults, in lines. It quotes what comes from the files.
func (r *Report) String() string {
	var text strings.Builder
	for _, base := range r.Bases {
		fmt.Fprintf(&text, "Base %s: %d keys in %d files, as of %s\n", quoteIfOdd(cmp.Or(base.Name, ManifestName)), base.Keys(), len(base.Shards), FormatTime(base.UnixMs()))
		if base.Cut == "" {
			text.WriteString("note: each of its files shows its own instant\n")
		}
	}
	for _, gap := range r.Gaps {
		fmt.Fprintf(&text, "warning: %s\n", quoteIfOdd(gap.String()))
	}
	for i, span := range r.Spans {
		if i > 0 {
			fmt.Fprintf(&text, "Gap: nothing between %s and %s can be restored\n", FormatTime(r.Spans[i-1].ToMs), FormatTime(span.FromMs))
		}
		fmt.Fprintf(&text, "Can be restored %s\n", span)
	}
	if r.Err() == nil {
		text.WriteString("OK: every file matches its checksum\n")
	}
	return text.String()
}

func quoteIfOdd(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
		return fmt.Sprintf("%+q", text)
	}
	return text
}
