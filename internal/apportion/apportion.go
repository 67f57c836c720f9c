// Package apportion divides whole things, such as slots and replicas, among holders.
package apportion

import "slices"

// LevelUp hands out n things, each to the first holder that then has the fewest,
// and returns how many each gets. There must be a holder unless n is zero.
func LevelUp(n int, held []int) []int {
	totals, gets := slices.Clone(held), make([]int, len(held))
	for range n {
		fewest := slices.Index(totals, slices.Min(totals))
		totals[fewest]++
		gets[fewest]++
	}
	return gets
}
