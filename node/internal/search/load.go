package search

import (
	"math"
	"slices"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types/jsondoc"
	"github.com/slotd/slotd/node/internal/search/aggregate"
	"github.com/slotd/slotd/node/internal/search/expr"
	"github.com/slotd/slotd/node/internal/search/index"
	"github.com/slotd/slotd/node/internal/search/schema"
	"github.com/slotd/slotd/node/internal/search/text"
)

// property is something of a hit that a command asks for by name.
type property struct {
	name string
	// field is nil for what needs no key: the distance at a place, or else the key's name or the score.
	field    *schema.Field
	distance int
	isScore  bool
	// asNumber reads a hash's text as a number, and folded puts text in lower case.
	asNumber, folded bool
}

func (o *options) property(name, source string) (p property, err error) {
	p = property{name: name, distance: o.distanceNamed(source), isScore: source == aggregate.ScoreProperty}
	if p.distance < 0 && !p.isScore && source != aggregate.KeyProperty {
		p.field, err = o.schema.Source(source)
	}
	return p, err
}

// loader reads the keys of one search's hits.
type loader struct {
	*options
	*index.Source // made for the first key that is read
	access        *access
	// asOf is the last change that the search has seen.
	asOf uint64
	// gone is the hits whose keys have changed since, and no longer match.
	gone []string
	// copied is the bytes read from the open key, which a query may ask for many times over.
	copied int
	err    error
}

// find runs a search on this node's index.
func (o *options) find(a *access, request *index.Request, within scope) (*loader, index.Result, error) {
	l := a.live
	request.Query, request.Only = o.query, o.inKeys
	request.Slots, request.Except, request.Listed = within.slots, within.except, within.listed
	a.leave()
	if err := l.catchUp(a, true); err != nil {
		return nil, index.Result{}, l.explain(err)
	}
	l.uses[o.dialect-1].Add(1)
	asOf := l.applied.Load()
	l.indexMu.RLock()
	defer l.indexMu.RUnlock()
	defer a.leave()
	result, err := l.index.Search(a, request)
	return &loader{options: o, access: a, asOf: asOf}, result, err
}

// withHit calls read with a hit's key open, and reports whether the key still matches.
func (l *loader) withHit(hit *index.Hit, read func()) (matches bool) {
	a := l.access
	if l.fail(a.Pause()); l.err != nil {
		return false
	}
	if a.takeTurns(); l.Source == nil {
		l.Source = index.NewSource(l.schema, &a.live.service.engine.Config.Get().Limits)
	}
	var changed *index.Document
	l.copied = 0
	a.withKey(hit.Key, func(_ store.Key, e store.Entry) {
		if matches = l.Open(e, a.now); !matches {
			return
		}
		if a.live.changedSince(hit.Slot, l.asOf) {
			changed = l.Document(hit.Key, hit.Slot, false)
		}
		read()
	})
	if changed != nil && (changed.Digest != hit.Digest || l.query.HasVectorRange || l.query.KNN != nil) {
		var err error
		matches, err = index.Matches(a, l.schema, l.query, changed, hit)
		l.fail(err)
	}
	if !matches {
		l.gone = append(l.gone, hit.Key)
	}
	return matches
}

func (l *loader) fail(err error) {
	if l.err == nil {
		l.err = err
	}
}

func (l *loader) count(bytes int) {
	if l.copied += bytes; l.copied > aggregate.MaxBytes {
		l.fail(aggregate.ErrTooLarge)
	}
}

// stillListed leaves out the keys that have gone, which another shard may have now.
func (l *loader) stillListed(keys []string) []string {
	slices.Sort(l.gone)
	return slices.DeleteFunc(keys, func(key string) bool {
		_, gone := slices.BinarySearch(l.gone, key)
		return gone
	})
}

// value returns a property of a hit. If that is a field, the key is open.
func (l *loader) value(p *property, hit *index.Hit) (v expr.Value) {
	switch {
	case p.distance >= 0:
		return hit.Values[p.distance]
	case p.isScore:
		return expr.NumberOf(hit.Score)
	case p.field == nil:
		return expr.StringOf(hit.Key)
	case l.err != nil:
	case l.schema.JSON:
		matches, err := l.Matches(p.field)
		if l.fail(err); len(matches) > 0 {
			v = l.jsonValue(matches)
		}
	default:
		if value, found := l.Hash().Get([]byte(p.field.Identifier)); found {
			v = expr.StringOf(string(value))
		}
	}
	if l.count(len(v.Text)); p.asNumber && v.Kind == expr.String {
		if f, ok := v.Float(); ok {
			return expr.NumberOf(f)
		}
	} else if p.folded {
		v.Text = text.Fold(v.Text)
	}
	return v
}

func (l *loader) jsonValue(matches []jsondoc.Value) expr.Value {
	first := matches[0]
	switch kind := first.Type(); {
	case l.allMatches:
		var array []byte
		for _, match := range matches {
			array = match.AppendText(append(array, ','))
		}
		array[0] = '['
		return expr.StringOf(string(append(array, ']')))
	case kind == jsondoc.String:
		return expr.StringOf(string(first.Bytes()))
	case kind == jsondoc.Null:
		return expr.Value{Kind: expr.Null}
	case kind == jsondoc.Boolean && first.Bool():
		return expr.NumberOf(1)
	case kind == jsondoc.Boolean:
		return expr.NumberOf(0)
	case kind.IsNumber():
		v := expr.NumberOf(first.Number().Float())
		if kind == jsondoc.Integer || v.Number != math.Trunc(v.Number) { // no digit is lost
			v.Text = string(first.AppendText(nil))
		}
		return v
	}
	return expr.StringOf(string(first.AppendText(nil)))
}

// appendAll appends the names and values of the open key, but for the names that are taken.
func (l *loader) appendAll(pairs []expr.Value, taken func(name string) bool) []expr.Value {
	if l.err != nil {
		return pairs
	} else if l.schema.JSON {
		whole := expr.StringOf(string(l.Root().AppendText(nil)))
		if l.count(len(whole.Text)); l.allMatches {
			whole.Text = "[" + whole.Text + "]"
		}
		return append(pairs, expr.StringOf("$"), whole)
	}
	for field, value := range l.Hash().All() {
		if name := string(field); !taken(name) {
			pairs = append(pairs, expr.StringOf(name), expr.StringOf(string(value)))
			l.count(expr.Bytes(pairs[len(pairs)-2:]))
		}
	}
	return pairs
}
