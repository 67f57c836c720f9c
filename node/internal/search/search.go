package search

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/node/internal/search/aggregate"
	"github.com/slotd/slotd/node/internal/search/expr"
	"github.com/slotd/slotd/node/internal/search/index"
	"github.com/slotd/slotd/node/internal/search/internal/top"
	"github.com/slotd/slotd/node/internal/search/internal/words"
	"github.com/slotd/slotd/node/internal/search/query"
	"github.com/slotd/slotd/node/internal/search/schema"
)

// The columns of a row that a shard has found for FT.SEARCH.
const (
	keyColumn = iota
	scoreColumn
	sortColumn
	fieldsColumn
	distanceColumn // of KNN
	foundColumns
)

// Found is the result of FT.SEARCH.
type Found struct {
	Total                               int
	Documents                           []Document
	WithScores, WithSortKeys, NoContent bool
}

// Document is a key that has been found.
type Document struct {
	Key     string
	Score   float64
	SortKey expr.Value
	// Fields has names and values.
	Fields []expr.Value
}

// searchRequest is FT.SEARCH.
type searchRequest struct {
	options
	Found
	offset, count int
	// returned is nil for the whole key.
	returned   []property
	sortBy     *property
	descending bool
	// skipped is how many of its first documents a lone shard need not load.
	skipped int
}

func parseSearch(j *job) (*searchRequest, error) {
	q, r := &searchRequest{options: newOptions(j), count: 10}, words.NewReader(j.args[3:])
	var returned [][2]string
	var sortBy []string
	for r.More() {
		switch option := r.Option(); option {
		case "NOCONTENT":
			q.NoContent = true
		case "WITHSCORES":
			q.WithScores = true
		case "WITHSORTKEYS":
			q.WithSortKeys = true
		case "LIMIT":
			q.offset, q.count = r.Int(0, query.MaxResults), r.Int(0, query.MaxResults)
		case "SORTBY":
			if sortBy = append(sortBy, strings.TrimPrefix(r.Next(), "@")); len(sortBy) > 1 {
				r.Failf("Multiple SORTBY steps are not allowed")
			}
			q.descending = !r.Take("ASC") && r.Take("DESC")
		case "RETURN":
			returned = readReturn(r)
			q.NoContent = q.NoContent || len(returned) == 0
		case "FILTER":
			q.readRange(r)
		case "GEOFILTER":
			q.readCircle(r)
		default:
			q.read(option, r)
		}
	}
	r.Fail(q.parseQuery(r))
	for i := 0; i < len(returned) && r.Err() == nil; i++ {
		p, err := q.property(returned[i][0], returned[i][1])
		q.returned = append(q.returned, p)
		r.Fail(err)
	}
	if len(sortBy) > 0 && r.Err() == nil {
		q.bindSort(sortBy[0], r)
	}
	return q, r.Err()
}

// readReturn returns the names to show, each with the one to read.
func readReturn(r *words.Reader) (names [][2]string) {
	shown := map[string]bool{}
	r.Within(func(r *words.Reader) {
		for r.More() {
			source := r.Next()
			name := source
			if r.Take("AS") {
				name = r.Next()
			}
			if !shown[name] {
				shown[name], names = true, append(names, [2]string{name, source})
			}
			if len(names) > aggregate.MaxColumns {
				r.Failf("RETURN cannot name more than %d fields", aggregate.MaxColumns)
			}
		}
	})
	return names
}

func (q *searchRequest) bindSort(name string, r *words.Reader) {
	p, err := q.property(name, name)
	if r.Fail(err); p.field != nil && q.schema.Field(name) == nil || p.isScore {
		r.Failf("Property `%.128s` not loaded nor in schema", name)
	}
	q.sortBy = &p
}

// isNearestFirst reports whether the order is that in which KNN finds documents.
func (q *searchRequest) isNearestFirst() bool {
	return q.query.KNN != nil && (q.sortBy == nil || q.sortBy.distance == 0 && !q.descending)
}

// Search does the work of FT.SEARCH.
func (s *Service) Search(caller Caller, args []string) (found Found, err error) {
	err = s.run(caller, args, func(j *job) error {
		q, err := parseSearch(j)
		if err != nil {
			return err
		}
		if s.cluster == nil {
			q.skipped = q.offset
		}
		parts, err := s.gather(j, q.answer)
		if err == nil {
			found, err = q.merge(parts)
		}
		return err
	})
	return found, err
}

// Explain does the work of FT.EXPLAIN.
func (s *Service) Explain(caller Caller, args []string) (plan string, err error) {
	err = s.run(caller, args, func(j *job) error {
		q, err := parseSearch(j)
		if err == nil {
			plan = q.query.Explain()
		}
		return err
	})
	return plan, err
}

// answer searches again if a document that it has found no longer matches, so that the page is full.
func (q *searchRequest) answer(a *access, within scope) (part, error) {
	const maxAttempts = 3
	for attempt := 1; ; attempt++ {
		request := q.indexRequest()
		l, result, err := q.find(a, request, within)
		if err != nil {
			return part{}, err
		}
		hits := result.Hits
		if q.sortBy != nil && request.SortField == nil && request.SortDistance == nil {
			hits = q.sortByLoading(l, hits)
		}
		rows := q.load(l, hits)
		if l.err != nil || len(l.gone) == 0 || attempt == maxAttempts {
			return part{total: result.Total - len(l.gone), rows: rows, listed: l.stillListed(result.Listed)}, l.err
		}
	}
}

func (q *searchRequest) wanted() int {
	if q.count == 0 {
		return 0
	}
	return q.offset + q.count
}

func (q *searchRequest) indexRequest() *index.Request {
	request := &index.Request{Limit: q.wanted(), Descending: q.descending}
	if q.WithScores || q.sortBy == nil && q.query.KNN == nil {
		request.Scorer = q.scorer
	}
	switch by := q.sortBy; {
	case by == nil:
	case by.distance >= 0:
		request.SortDistance = q.query.Distances[by.distance]
	case by.field != nil && index.CanSort(by.field):
		request.SortField = by.field
	case q.count > 0:
		request.Limit = math.MaxInt
	}
	if q.query.KNN != nil && !q.isNearestFirst() && q.count > 0 {
		request.Limit = math.MaxInt
	}
	return request
}

func (q *searchRequest) sortByLoading(l *loader, hits []index.Hit) []index.Hit {
	at := len(q.query.Distances)
	best := top.New(q.wanted(), func(a, b index.Hit) int { return expr.Order(&a.Values[at], &b.Values[at], q.descending) })
	var all []index.Hit
	for _, hit := range hits {
		if !l.withHit(&hit, func() { hit.Values = append(hit.Values, l.value(q.sortBy, &hit)) }) {
			continue
		}
		if q.query.KNN != nil { // which of them are the nearest of the cluster is not known yet
			all = append(all, hit)
		} else {
			best.Add(hit)
		}
	}
	return append(all, best.Sorted()...)
}

func (q *searchRequest) load(l *loader, hits []index.Hit) (rows []aggregate.Row) {
	needsKey := !q.NoContent && (q.returned == nil || slices.ContainsFunc(q.returned, func(p property) bool { return p.field != nil }))
	rows, size := make([]aggregate.Row, 0, len(hits)), 0
	for i := 0; i < len(hits) && l.err == nil; i++ {
		hit, row := &hits[i], make(aggregate.Row, foundColumns)
		row[keyColumn], row[scoreColumn] = expr.StringOf(hit.Key), expr.NumberOf(hit.Score)
		if q.sortBy != nil {
			row[sortColumn] = hit.Values[len(q.query.Distances)]
		}
		if q.query.KNN != nil {
			row[distanceColumn] = hit.Values[0]
		}
		read := func() { row[fieldsColumn] = expr.ListOf(q.fields(l, hit)) }
		switch {
		case q.NoContent || i < q.skipped && (q.query.KNN == nil || q.isNearestFirst()):
		case !needsKey:
			read()
		case !l.withHit(hit, read):
			continue
		}
		if rows, size = append(rows, row), size+expr.Bytes(row); size > aggregate.MaxBytes {
			l.fail(aggregate.ErrTooLarge)
		}
	}
	return rows
}

func (q *searchRequest) fields(l *loader, hit *index.Hit) (pairs []expr.Value) {
	add := func(name string, v expr.Value) {
		if v.Kind != expr.Missing {
			pairs = append(pairs, expr.StringOf(name), v)
		}
	}
	if q.returned != nil {
		for i := range q.returned {
			add(q.returned[i].name, l.value(&q.returned[i], hit))
		}
		return pairs
	}
	for i, v := range q.query.Distances {
		add(v.As, hit.Values[i])
	}
	sortsByField := q.sortBy != nil && q.sortBy.field != nil
	if sortsByField {
		add(q.sortBy.name, l.value(q.sortBy, hit))
	}
	return l.appendAll(pairs, func(name string) bool { return sortsByField && name == q.sortBy.name || q.distanceNamed(name) >= 0 })
}

// nearest returns the first k of some rows by the distance in their last column.
func nearest(rows []aggregate.Row, k int) []aggregate.Row {
	slices.SortStableFunc(rows, func(a, b aggregate.Row) int { return expr.Order(&a[len(a)-1], &b[len(b)-1], false) })
	return rows[:min(k, len(rows))]
}

// rowsOf joins the rows of some parts, which must have so many columns.
func rowsOf(parts []part, columns int) (rows []aggregate.Row, total int, _ error) {
	for _, p := range parts {
		rows, total = append(rows, p.rows...), total+p.total
	}
	if slices.ContainsFunc(rows, func(row aggregate.Row) bool { return len(row) != columns }) {
		return nil, 0, errMalformed
	}
	return rows, total, nil
}

func (q *searchRequest) merge(parts []part) (Found, error) {
	rows, total, err := rowsOf(parts, foundColumns)
	if knn := q.query.KNN; knn != nil {
		rows, total = nearest(rows, knn.K), min(total, knn.K)
	}
	if q.sortBy != nil {
		slices.SortStableFunc(rows, func(a, b aggregate.Row) int { return expr.Order(&a[sortColumn], &b[sortColumn], q.descending) })
	} else if q.query.KNN == nil {
		slices.SortStableFunc(rows, func(a, b aggregate.Row) int { return cmp.Compare(b[scoreColumn].Number, a[scoreColumn].Number) })
	}
	found := q.Found
	found.Total, rows = total, rows[min(q.offset, len(rows)):]
	rows = rows[:min(q.count, len(rows))]
	found.Documents = make([]Document, 0, len(rows))
	for _, row := range rows {
		d := Document{Key: row[keyColumn].Text, Score: row[scoreColumn].Number, Fields: row[fieldsColumn].List}
		if q.WithSortKeys {
			d.SortKey = q.sortKey(row[sortColumn])
		}
		found.Documents = append(found.Documents, d)
	}
	return found, err
}

// sortKey marks a number with "#" and a string with "$".
func (q *searchRequest) sortKey(v expr.Value) expr.Value {
	if !v.Exists() {
		return expr.Value{Kind: expr.Null}
	}
	// Redis shows the text of a hash's number, once it has loaded the whole hash over it.
	f := q.sortBy.field
	if v.Kind != expr.Number || f != nil && f.Type == schema.Numeric && !f.Sortable && !q.schema.JSON && q.returned == nil && !q.NoContent {
		return expr.StringOf("$" + v.String())
	} else if math.IsInf(v.Number, 0) {
		return expr.StringOf("#" + v.String())
	}
	return expr.StringOf("#" + strconv.FormatFloat(v.Number, 'g', 17, 64))
}
