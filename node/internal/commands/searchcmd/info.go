package searchcmd

import (
	"cmp"
	"math"
	"strconv"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/search"
	"github.com/slotd/slotd/node/internal/search/schema"
)

// FT.INFO index
func (h handlers) info(c *engine.Call) error { return offLoop(h, c, h.service.Info, replyInfo) }

// replyInfo keeps Redis's order, as clients find some values by their places.
func replyInfo(c *engine.Call, info search.Info) {
	const megabyte, bitsPerOffset = 1 << 20, 64
	w, s := c.Reply, info.Schema
	m := startMap(w)
	m.name("index_name").BulkString(info.Name)
	writeStrings(m.name("index_options"), s.Options)
	writeDefinition(m.name("index_definition"), s)
	m.name("attributes").Array(len(s.Fields))
	for _, f := range s.Fields {
		writeAttribute(w, f)
	}
	m.name("num_docs").Int(info.Documents)
	m.name("num_terms").Int(info.Terms)
	m.name("num_records").Int(info.Records)
	m.name("inverted_sz_mb").Double(float64(info.Bytes-info.VectorBytes) / megabyte)
	m.name("vector_index_sz_mb").Double(float64(info.VectorBytes) / megabyte)
	m.name("total_index_memory_sz_mb").Double(float64(info.Bytes) / megabyte)
	writeRatio(m.name("records_per_doc_avg"), info.Records, info.Documents)
	writeRatio(m.name("bytes_per_record_avg"), info.Bytes-info.VectorBytes, info.Records)
	writeRatio(m.name("offsets_per_term_avg"), info.Offsets, info.Records)
	writeRatio(m.name("offset_bits_per_record_avg"), bitsPerOffset*info.Offsets, info.Offsets)
	m.name("hash_indexing_failures").Int(info.Failures[0].Count)
	m.name("indexing").Bit(info.Progress() < 1)
	m.name("percent_indexed").Double(info.Progress())
	m.name("vectors_waiting").Int(info.Unlinked)
	writeUses(&m, info.Uses[:])
	// A removed document leaves nothing behind, so no collector ever runs.
	m.name("cleaning").Int(0)
	collector := startMap(m.name("gc_stats"))
	collector.name("bytes_collected").Double(0)
	collector.name("total_cycles").Double(0)
	writeRatio(collector.name("average_cycle_time_ms"), 0, 0)
	collector.end()

	cursors := startMap(m.name("cursor_stats"))
	cursors.name("global_idle").Int(info.AllCursors)
	cursors.name("global_total").Int(info.AllCursors)
	cursors.name("index_capacity").Int(search.MaxCursors)
	cursors.name("index_total").Int(info.Cursors)
	cursors.end()
	if s.ListedStopWords != nil {
		writeStrings(m.name("stopwords_list"), s.ListedStopWords)
	}
	writeFailures(m.name("Index Errors"), info.Failures[0])
	m.name("field statistics").Array(len(s.Fields))
	for i, f := range s.Fields {
		field := startField(w, f)
		writeFailures(field.name("Index Errors"), info.Failures[1+i])
		field.end()
	}
	m.end()
}

func writeUses(m *mapWriter, byDialect []int) {
	total, dialects := 0, startMap(m.name("dialect_stats"))
	for i, uses := range byDialect {
		total += uses
		dialects.name("dialect_" + strconv.Itoa(i+1)).Bit(uses > 0)
	}
	dialects.end()
	m.name("number_of_uses").Int(total)
}

func writeRatio(w *resp.Writer, a, b int) {
	if b == 0 {
		w.Double(math.NaN())
	} else {
		w.Double(float64(a) / float64(b))
	}
}

func writeDefinition(w *resp.Writer, s *schema.Schema) {
	m := startMap(w)
	m.name("key_type").Simple(map[bool]string{false: "HASH", true: "JSON"}[s.JSON])
	writeStrings(m.name("prefixes"), s.Prefixes)
	m.name("default_score").Double(s.Score)
	if s.ScoreField != nil {
		m.name("score_field").BulkString(s.ScoreField.Identifier)
	}
	m.end()
}

func startField(w *resp.Writer, f *schema.Field) mapWriter {
	m := startMap(w)
	m.name("identifier").BulkString(f.Identifier)
	m.name("attribute").BulkString(f.Name)
	return m
}

func writeAttribute(w *resp.Writer, f *schema.Field) {
	m := startField(w, f)
	m.name("type").Simple(string(f.Type))
	switch v := f.Vector; f.Type {
	case schema.Text:
		m.name("WEIGHT").Double(f.Weight)
	case schema.Tag:
		m.name("SEPARATOR").BulkString(f.Separator)
	case schema.Vector:
		m.name("algorithm").Simple(map[bool]string{false: "FLAT", true: "HNSW"}[v.M > 0])
		m.name("data_type").Simple(string(v.Type))
		m.name("dim").Int(v.Dimensions)
		if m.name("distance_metric").Simple(string(v.Metric)); v.M > 0 {
			m.name("M").Int(v.M)
			m.name("ef_construction").Int(v.EFConstruction)
			m.name("ef_runtime").Int(f.EFRuntime)
			m.name("epsilon").Double(f.Epsilon)
		}
	default:
	}
	flags := flagsOf(f)
	if w.RESP3 {
		writeStrings(m.name("flags"), flags)
		m.end()
		return
	}
	for _, flag := range flags {
		w.Simple(flag)
	}
	w.ArrayAt(m.start, 2*m.pairs+len(flags))
}

func flagsOf(f *schema.Field) (flags []string) {
	for _, flag := range []struct {
		name string
		set  bool
	}{
		{"CASESENSITIVE", f.CaseSensitive}, {"SORTABLE", f.Sortable}, {"UNF", f.Unnormalized}, {"NOSTEM", f.NoStem}, {"NOINDEX", f.NoIndex},
		{"WITHSUFFIXTRIE", f.WithSuffixTrie}, {"INDEXEMPTY", f.IndexEmpty}, {"INDEXMISSING", f.IndexMissing},
	} {
		if flag.set {
			flags = append(flags, flag.name)
		}
	}
	return flags
}

func writeFailures(w *resp.Writer, f search.Failures) {
	m := startMap(w)
	m.name("indexing failures").Int(f.Count)
	m.name("last indexing error").BulkString(cmp.Or(f.Problem, "N/A"))
	m.name("last indexing error key").BulkString(cmp.Or(f.Key, "N/A"))
	m.end()
}
