package index

import (
	"math"
	"slices"

	"github.com/slotd/slotd/node/internal/search/query"
)

// positionsOfChildren returns, in order, where the words of each child stand in a document. It leaves out children without any.
func (r *run) positionsOfChildren(n *query.Node, doc uint32) (lists [][]int) {
	for _, child := range n.Children {
		if positions := r.appendPositions(nil, child, doc); len(positions) > 0 {
			slices.Sort(positions)
			lists = append(lists, slices.Compact(positions))
		}
	}
	return lists
}

func (r *run) appendPositions(positions []int, n *query.Node, doc uint32) []int {
	if n.Kind == query.Not || n.IsTag || !r.proceed() {
		return positions
	}
	for _, child := range n.Children {
		positions = r.appendPositions(positions, child, doc)
	}
	if n.Kind != query.Term {
		return positions
	}
	for _, group := range r.expand(n) {
		for _, t := range group {
			for _, occurrence := range r.occurrencesOf(t, doc) {
				positions = append(positions, int(uint32(occurrence)))
			}
		}
	}
	return positions
}

// isNear reports whether one position can be taken from each list with at most slop others among them. It uses up the lists.
func isNear(lists [][]int, slop int, inOrder bool) bool {
	if slop == query.AnySlop {
		slop = math.MaxInt
	}
	for len(lists) > 1 {
		earliest, last := 0, lists[0][0]
		for i := 1; i < len(lists); i++ {
			for inOrder && len(lists[i]) > 0 && lists[i][0] <= last {
				lists[i] = lists[i][1:]
			}
			if len(lists[i]) == 0 {
				return false
			} else if lists[i][0] < lists[earliest][0] {
				earliest = i
			}
			last = max(last, lists[i][0])
		}
		if first := lists[earliest][0]; first < last && last-first-(len(lists)-1) <= slop {
			return true
		}
		if lists[earliest] = lists[earliest][1:]; len(lists[earliest]) == 0 {
			return false
		}
	}
	return true
}

// spread measures how far apart the words of neighbouring lists are at their nearest. It is at least 1.
func spread(lists [][]int) float64 {
	sum := 0.0
	for i := 1; i < len(lists); i++ {
		nearest := math.MaxInt32
		for a, b := lists[i-1], lists[i]; len(a) > 0 && len(b) > 0; a = a[1:] {
			if a[0] > b[0] {
				a, b = b, a
			}
			nearest = min(nearest, b[0]-a[0])
		}
		sum += float64(nearest) * float64(nearest)
	}
	return max(math.Floor(math.Sqrt(sum)), 1)
}
