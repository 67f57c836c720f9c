package searchcmd

import (
	"strings"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/search"
	"github.com/slotd/slotd/node/internal/search/expr"
)

// FT.SEARCH index query [option ...]
func (h handlers) search(c *engine.Call) error { return inLane(h, c, h.service.Search, replyFound) }

// FT.AGGREGATE index query [step ...]
func (h handlers) aggregate(c *engine.Call) error {
	return inLane(h, c, h.service.Aggregate, replyTable)
}

// FT.CURSOR READ index cursor [COUNT rows], FT.CURSOR DEL index cursor
func (h handlers) cursor(c *engine.Call) error {
	id, err := c.Int64(3)
	if err != nil {
		return engine.Error("Bad cursor ID")
	}
	rows := 0
	switch {
	case c.ArgIs(1, "DEL") && len(c.Args) == 4:
		return offLoop(h, c, func(caller search.Caller, _ []string) (struct{}, error) {
			return struct{}{}, h.service.CloseCursor(caller, id)
		}, replyOK)
	case !c.ArgIs(1, "READ"):
		return engine.Errorf("ERR FT.CURSOR %.64s is not supported", c.Arg(1))
	case len(c.Args) == 6 && c.ArgIs(4, "COUNT"):
		if rows, err = c.IntAtLeast(5, 0, engine.ErrNotPositive); err != nil {
			return err
		}
	case len(c.Args) != 4:
		return engine.ErrSyntax
	}
	return offLoop(h, c, func(caller search.Caller, _ []string) (search.Table, error) {
		return h.service.ReadCursor(caller, id, rows)
	}, replyTable)
}

// FT.EXPLAIN index query [option ...], and FT.EXPLAINCLI
func (h handlers) explain(c *engine.Call) error {
	return offLoop(h, c, h.service.Explain, func(c *engine.Call, plan string) {
		if c.Spec().Name == "ft.explain" {
			c.Reply.BulkString(plan)
		} else {
			writeStrings(c.Reply, strings.Split(plan, "\n"))
		}
	})
}

// FT._LIST
func (h handlers) list(c *engine.Call) error {
	return offLoop(h, c, func(caller search.Caller, _ []string) ([]string, error) { return h.service.List(caller), nil }, replyNames)
}

// FT.ALIASLIST index
func (h handlers) listAliases(c *engine.Call) error {
	return offLoop(h, c, h.service.Aliases, replyNames)
}

func replyNames(c *engine.Call, names []string) {
	c.Reply.Set(len(names))
	for _, name := range names {
		c.Reply.BulkString(name)
	}
}

func writeStrings(w *resp.Writer, texts []string) {
	w.Array(len(texts))
	for _, text := range texts {
		w.BulkString(text)
	}
}

func writeValue(w *resp.Writer, v expr.Value) {
	switch v.Kind {
	case expr.Missing, expr.Null:
		w.Null()
	case expr.List:
		w.Array(len(v.List))
		for _, element := range v.List {
			writeValue(w, element)
		}
	default:
		w.BulkString(v.String())
	}
}

func writeFields(w *resp.Writer, pairs []expr.Value) {
	w.Map(len(pairs) / 2)
	for _, v := range pairs {
		writeValue(w, v)
	}
}

// writeResults writes the map that RESP3 has for n results.
func writeResults(w *resp.Writer, total, n int, write func(i int, result *mapWriter)) {
	m := startMap(w)
	m.name("attributes").Array(0)
	m.name("format").Simple("STRING")
	m.name("results").Array(n)
	for i := range n {
		result := startMap(w)
		write(i, &result)
		result.name("values").Array(0)
		result.end()
	}
	m.name("total_results").Int(total)
	m.name("warning").Array(0)
	m.end()
}

func replyFound(c *engine.Call, found search.Found) {
	w := c.Reply
	write := func(d *search.Document, next func(name string) *resp.Writer) {
		next("id").BulkString(d.Key)
		if found.WithScores {
			next("score").Double(d.Score)
		}
		if found.WithSortKeys {
			writeValue(next("sortkey"), d.SortKey)
		}
		if !found.NoContent {
			writeFields(next("extra_attributes"), d.Fields)
		}
	}
	if w.RESP3 {
		writeResults(w, found.Total, len(found.Documents), func(i int, m *mapWriter) { write(&found.Documents[i], m.name) })
		return
	}
	start, elements := w.Len(), 1
	w.Int(found.Total)
	for i := range found.Documents {
		write(&found.Documents[i], func(string) *resp.Writer {
			elements++
			return w
		})
	}
	w.ArrayAt(start, elements)
}

func replyTable(c *engine.Call, table search.Table) {
	w := c.Reply
	if table.WithCursor {
		w.Array(2)
		defer w.Int64(table.Cursor)
	}
	if w.RESP3 {
		writeResults(w, table.Total, len(table.Rows), func(i int, m *mapWriter) { writeFields(m.name("extra_attributes"), table.Rows[i].List) })
		return
	}
	w.Array(1 + len(table.Rows))
	w.Int(table.Total)
	for _, row := range table.Rows {
		writeFields(w, row.List)
	}
}

// mapWriter writes a map whose size is not known beforehand.
type mapWriter struct {
	*resp.Writer
	start, pairs int
}

func startMap(w *resp.Writer) mapWriter { return mapWriter{Writer: w, start: w.Len()} }

// name starts a pair, whose value the caller writes.
func (m *mapWriter) name(name string) *resp.Writer {
	m.pairs++
	m.Simple(name)
	return m.Writer
}

func (m *mapWriter) end() { m.MapAt(m.start, m.pairs) }
