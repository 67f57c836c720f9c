package search

import (
	"math"
	"slices"
	"time"

	"github.com/slotd/slotd/node/internal/search/aggregate"
	"github.com/slotd/slotd/node/internal/search/expr"
	"github.com/slotd/slotd/node/internal/search/index"
	"github.com/slotd/slotd/node/internal/search/internal/words"
	"github.com/slotd/slotd/node/internal/search/schema"
)

// Table is the result of FT.AGGREGATE, or a page of it.
type Table struct {
	Total int
	// Rows are lists of names and values.
	Rows []expr.Value
	// Cursor is zero after the last page.
	WithCursor bool
	Cursor     int64
}

// aggregation is FT.AGGREGATE.
type aggregation struct {
	options
	plan      aggregate.Plan
	inputs    []property
	addScores bool

	withCursor bool
	pageRows   int
	maxIdle    time.Duration
}

func parseAggregation(j *job) (*aggregation, error) {
	q := &aggregation{options: newOptions(j), pageRows: defaultPageRows, maxIdle: maxCursorIdle}
	r := words.NewReader(j.args[3:])
	for r.More() {
		switch option := r.Option(); {
		case q.plan.Read(option, r):
		case option == "ADDSCORES":
			q.addScores = true
		case option == "WITHCURSOR":
			q.withCursor = true
		case option == "COUNT" && q.withCursor:
			q.pageRows = r.Int(1, math.MaxInt)
		case option == "MAXIDLE" && q.withCursor:
			q.maxIdle = min(time.Duration(r.Int(1, math.MaxInt32))*time.Millisecond, maxCursorIdle)
		default:
			q.read(option, r)
		}
	}
	if err := q.parseQuery(r); err != nil {
		return nil, err
	}
	var given []string
	for _, v := range q.query.Distances {
		given = append(given, v.As)
	}
	if q.addScores {
		given = append(given, aggregate.ScoreProperty)
	}
	r.Fail(q.plan.Bind(q.schema, given, q.Params, q.checkTime))
	for _, column := range q.plan.Inputs {
		p, err := q.property(column.Name, column.Source)
		if r.Fail(err); p.field != nil {
			p.asNumber, p.folded = p.field.Type == schema.Numeric, column.Implied && p.field.SortsFolded()
		}
		q.inputs = append(q.inputs, p)
	}
	return q, r.Err()
}

// Aggregate does the work of FT.AGGREGATE.
func (s *Service) Aggregate(caller Caller, args []string) (table Table, err error) {
	err = s.run(caller, args, func(j *job) error {
		q, err := parseAggregation(j)
		if err != nil {
			return err
		}
		parts, err := s.gather(j, q.answer)
		if err != nil {
			return err
		}
		c := &cursor{index: j.entry.Name, user: j.User, columns: q.plan.Outputs, pageRows: q.pageRows, maxIdle: q.maxIdle}
		if c.rows, c.total, err = q.merge(parts); err != nil {
			return err
		} else if !q.withCursor {
			table = c.page(len(c.rows))
			return nil
		}
		table, err = s.openCursor(c)
		return err
	})
	return table, err
}

// answer takes rows into the pipeline, except those of KNN, which may not be among the nearest of the cluster.
func (q *aggregation) answer(a *access, within scope) (part, error) {
	request, isKNN := &index.Request{Limit: q.plan.Wanted()}, q.query.KNN != nil
	if q.addScores {
		request.Scorer = q.scorer
	}
	l, result, err := q.find(a, request, within)
	if err != nil {
		return part{}, err
	}
	var p part
	flow, size := q.plan.NewFlow(), 0
	needsKey := slices.ContainsFunc(q.plan.Inputs, func(c aggregate.Column) bool {
		return c.All || c.Source != "" && c.Source != aggregate.KeyProperty && c.Source != aggregate.ScoreProperty && q.distanceNamed(c.Source) < 0
	})
	for i := 0; i < len(result.Hits) && l.err == nil; i++ {
		hit, row := &result.Hits[i], make(aggregate.Row, len(q.inputs))
		if !needsKey {
			l.fail(a.Pause())
			q.fill(l, hit, row)
		} else if !l.withHit(hit, func() { q.fill(l, hit, row) }) {
			continue
		}
		a.leave() // an expression may be slow, and must not hold up the node
		if !isKNN {
			l.fail(flow.Add(row))
		} else if p.rows, size = append(p.rows, slices.Concat(row, hit.Values[:1])), size+expr.Bytes(row); size > aggregate.MaxBytes {
			l.fail(aggregate.ErrTooLarge)
		}
	}
	if a.leave(); !isKNN {
		p.rows, p.total = flow.Partial()
		p.total += result.Total - len(result.Hits)
	}
	p.listed = l.stillListed(result.Listed)
	return p, l.err
}

func (q *aggregation) fill(l *loader, hit *index.Hit, row aggregate.Row) {
	for i, column := range q.plan.Inputs {
		if column.All {
			row[i] = expr.ListOf(l.appendAll(nil, func(name string) bool {
				return slices.ContainsFunc(q.plan.Inputs, func(c aggregate.Column) bool { return c.Name == name && !c.All })
			}))
		} else if column.Source != "" {
			row[i] = l.value(&q.inputs[i], hit)
		}
	}
}

func (q *aggregation) merge(parts []part) (rows []aggregate.Row, total int, err error) {
	flow := q.plan.NewFlow()
	if knn := q.query.KNN; knn != nil {
		rows, _, err = rowsOf(parts, len(q.inputs)+1)
		rows, parts = nearest(rows, knn.K), nil
	}
	for i := 0; i < len(rows) && err == nil; i++ {
		err = flow.Add(rows[i][:len(q.inputs)])
	}
	for i := 0; i < len(parts) && err == nil; i++ {
		err = flow.Merge(parts[i].rows, parts[i].total)
	}
	if err != nil {
		return nil, 0, err
	}
	return flow.Finish()
}
