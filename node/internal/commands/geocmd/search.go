package geocmd

import (
	"cmp"
	"slices"

	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/geo"
	"github.com/slotd/slotd/node/internal/engine"
)

func georadius(c *engine.Call) (err error) {
	var q query
	if q.source, err = c.ReadSortedSet(c.Arg(1)); err != nil {
		return err
	}
	if err := cmp.Or(q.parsePointCenter(c, 2), q.parseRadius(c, 4), q.parseOptions(c, 6, radiusOption)); err != nil {
		return err
	}
	return q.run(c, "STORE option in GEORADIUS", "georadiusstore")
}

func georadiusbymember(c *engine.Call) (err error) {
	var q query
	if q.source, err = c.ReadSortedSet(c.Arg(1)); err != nil {
		return err
	}
	areaErr := cmp.Or(q.parseMemberCenter(c.Arg(2)), q.parseRadius(c, 3))
	if q.source.Len() == 0 {
		areaErr, q.byRadius = nil, true // Redis does not look at the radius then
	}
	if err := cmp.Or(areaErr, q.parseOptions(c, 5, radiusOption)); err != nil {
		return err
	}
	return q.run(c, "STORE option in GEORADIUS", "georadiusstore")
}

func geosearch(c *engine.Call) error { return search(c, query{}, 1) }

func geosearchstore(c *engine.Call) error { return search(c, query{destination: 1}, 2) }

func search(c *engine.Call, q query, source int) (err error) {
	if q.source, err = c.ReadSortedSet(c.Arg(source)); err != nil {
		return err
	}
	if err := q.parseOptions(c, source+1, searchOption); err != nil {
		return err
	}
	return q.run(c, "GEOSEARCHSTORE", "geosearchstore")
}

func (q *query) run(c *engine.Call, storing, event string) error {
	if err := q.check(c, storing); err != nil {
		return err
	}
	matches := q.arrange(q.find(c, make([]match, 0, 64)))
	if q.destination == 0 {
		q.reply(c, matches)
	} else {
		q.store(c, matches, event)
	}
	return nil
}

type match struct {
	member        []byte
	score, meters float64
}

func (q *query) find(c *engine.Call, matches []match) []match {
	z := q.source
	if z.Len() == 0 {
		return nil
	}
	sieve := q.area.Sieve()
	// consider reports whether the search goes on.
	consider := func(member []byte, score float64) bool {
		if meters, inside := q.area.Contains(geo.FromScore(score)); inside {
			matches = append(matches, match{collection.Keep(c, member), score, meters})
		}
		return !q.first || len(matches) != q.count
	}
	// One pass over a few members costs less than finding where each range starts.
	const fewMembers = 32
	if z.Len() <= fewMembers {
		near := make([]match, 0, fewMembers)
		for member, score := range z.All() {
			if score >= 0 && sieve.Passes(score) {
				near = append(near, match{member: collection.Keep(c, member), score: score})
			}
		}
		if len(near) == 0 {
			return nil
		}
		for _, r := range q.area.Cover() {
			for _, m := range near {
				if r.Min <= m.score && m.score < r.End && !consider(m.member, m.score) {
					return matches
				}
			}
		}
		return matches
	}
	for _, r := range q.area.Cover() {
		for member, score := range z.Ascend(z.CountBelow(r.Min, false), z.Len()) {
			if score >= r.End {
				break
			}
			if sieve.Passes(score) && !consider(member, score) {
				return matches
			}
		}
	}
	return matches
}

// arrange sorts and cuts the matches. A count with no order means the nearest.
func (q *query) arrange(matches []match) []match {
	order, n := q.order, len(matches)
	if q.count > 0 {
		if n = min(q.count, n); order == 0 && !q.first {
			order = 1
		}
	}
	if order == 0 || len(matches) < 2 {
		return matches[:n]
	}
	items := make([]collection.Ranked, len(matches))
	for i, m := range matches {
		items[i] = collection.Ranked{Key: collection.KeyOf(float64(order) * m.meters), Index: i}
	}
	collection.SortWindow(items, 0, n, cmp.Compare)
	sorted := make([]match, n)
	for i := range sorted {
		sorted[i] = matches[items[i].Index]
	}
	return sorted
}

func (q *query) reply(c *engine.Call, matches []match) {
	w, extras := c.Reply, q.extras()
	w.Array(len(matches))
	for _, m := range matches {
		if extras > 0 {
			w.Array(1 + extras)
		}
		w.Bulk(m.member)
		if q.withDistance {
			replyDistance(w, m.meters/q.unit)
		}
		if q.withHash {
			w.Int64(int64(m.score))
		}
		if q.withPoint {
			replyPoint(w, geo.FromScore(m.score))
		}
	}
}

// store journals its result rather than the search, since trigonometry rounds
// differently from one library and processor to the next.
func (q *query) store(c *engine.Call, matches []match, event string) {
	key := c.Arg(q.destination)
	result := c.SortedSet(types.Value{})
	for i := range matches {
		if q.storeDistance {
			matches[i].score = matches[i].meters / q.unit
		}
		result.Add(matches[i].member, matches[i].score)
	}
	if !collection.Store(c, key, result, config.NotifySortedSet, event) || !c.Journaling() {
		return
	}
	c.Propagate("DEL", key)
	const maxMembersPerCommand = 512
	for some := range slices.Chunk(matches, maxMembersPerCommand) {
		args := append(make([][]byte, 0, 1+2*len(some)), key)
		for _, m := range some {
			args = append(args, c.FloatArg(m.score), m.member)
		}
		c.Propagate("ZADD", args...)
	}
}
