package search

import (
	"errors"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/search/aggregate"
	"github.com/slotd/slotd/node/internal/search/expr"
	"github.com/slotd/slotd/node/internal/search/index"
	"github.com/slotd/slotd/node/internal/search/query"
	"github.com/slotd/slotd/node/internal/search/schema"
)

// Info is the state of an index in the whole cluster.
type Info struct {
	Name   string
	Schema *schema.Schema
	index.Stats
	// Keys is how many keys the first scans must pass, and Unscanned how many of them are left.
	Keys, Unscanned int
	// Uses counts the queries that shards have run, by dialect.
	Uses [dialects]int
	// Cursors are those of this node.
	Cursors, AllCursors int
	// Failures has the total, and then one for each field.
	Failures []Failures
}

// Failures counts the times that a document could not be indexed, and describes the last.
type Failures struct {
	Count        int
	Problem, Key string
}

// Progress returns the share of the indexing that is done.
func (i *Info) Progress() float64 {
	return (1 - float64(i.Unscanned)/float64(max(i.Keys, 1))) * (1 - float64(i.Unlinked)/float64(max(i.Vectors, 1)))
}

// sums are the figures that add up over shards.
func (i *Info) sums() []*int {
	sums := []*int{&i.Terms, &i.Records, &i.Offsets, &i.Bytes, &i.VectorBytes, &i.Vectors, &i.Unlinked, &i.Keys, &i.Unscanned}
	for dialect := range i.Uses {
		sums = append(sums, &i.Uses[dialect])
	}
	return sums
}

// Info does the work of FT.INFO.
func (s *Service) Info(caller Caller, args []string) (info Info, err error) {
	err = s.run(caller, args, func(j *job) error {
		parts, err := s.gather(j, describe)
		info = Info{Name: j.entry.Name, Schema: j.schema, Failures: make([]Failures, 1+len(j.schema.Fields))}
		info.Cursors, info.AllCursors = s.cursors.count(info.Name)
		counted := map[string]bool{}
		for _, p := range parts {
			if info.Documents += p.total; err == nil && !counted[p.node] {
				counted[p.node], err = true, info.add(p.rows)
			}
		}
		return err
	})
	return info, err
}

func (i *Info) add(rows []aggregate.Row) error {
	sums := i.sums()
	if len(rows) != 1+len(i.Failures) || len(rows[0]) < len(sums) {
		return errMalformed
	}
	for j, sum := range sums {
		*sum += int(rows[0][j].Number)
	}
	for j, row := range rows[1:] {
		if f := &i.Failures[j]; len(row) == 3 && row[0].Number > 0 {
			*f = Failures{f.Count + int(row[0].Number), row[1].Text, row[2].Text}
		}
	}
	return nil
}

func (l *live) scanProgress() (keys, unscanned int) {
	if db := l.service.engine.Store.UsedDB(0); db != nil {
		keys, _ = db.Len()
	}
	if l.isScanning() {
		unscanned = max(keys-int(l.scanned.Load()), 1)
	}
	return max(keys, unscanned), unscanned
}

// explain tells a timeout that the first scan has caused from others.
func (l *live) explain(err error) error {
	if errors.Is(err, errTimeout) && l.isScanning() {
		return engine.Errorf("%s: the index is still reading the existing keys, as FT.INFO shows", errTimeout)
	}
	return err
}

// describe is a shard's answer to FT.INFO.
func describe(a *access, within scope) (part, error) {
	l := a.live
	var info Info
	a.enter()
	info.Keys, info.Unscanned = l.scanProgress()
	a.leave()
	if err := l.catchUp(a, false); err != nil {
		return part{}, err
	}
	l.indexMu.RLock()
	defer l.indexMu.RUnlock()
	all := &query.Query{Filter: &query.Node{Kind: query.All}}
	result, err := l.index.Search(a, &index.Request{Query: all, Slots: within.slots, Except: within.except, Listed: within.listed})
	info.Stats = l.index.Stats()
	for dialect := range info.Uses {
		info.Uses[dialect] = int(l.uses[dialect].Load())
	}
	rows := make([]aggregate.Row, 2, 2+len(l.failures))
	for _, sum := range info.sums() {
		rows[0] = append(rows[0], expr.NumberOf(float64(*sum)))
	}
	rowOf := func(count int, last index.Failure) aggregate.Row {
		return aggregate.Row{expr.NumberOf(float64(count)), expr.StringOf(last.Problem), expr.StringOf(last.Key)}
	}
	total := 0
	for i, count := range l.failures {
		rows, total = append(rows, rowOf(count, l.lastFailure[i])), total+count
	}
	rows[1] = rowOf(total, l.lastFailure[l.lastField])
	return part{total: result.Total, rows: rows, listed: result.Listed}, err
}
