package stringcmd

import "math/bits"

// run is a stretch of a common subsequence that is unbroken in both strings.
type run struct{ inA, inB, length int }

// commonRuns returns a longest common subsequence of a and b, last run first,
// and its length. Of several it picks the one that Redis does.
//
// In the classic table, cell (i, j) is the length for a[:i+1] and b[:j+1]. Along
// a row it either stays flat or rises by one, so a row is a string of bits, and
// each follows from the one above with one long addition: 64 cells an instruction.
func commonRuns(a, b []byte) (runs []run, length int) {
	width := (len(b) + 63) / 64
	flat := flatCells(a, b, width)
	for i, j := len(a)-1, len(b)-1; i >= 0 && j >= 0; {
		switch {
		case a[i] == b[j]:
			if last := len(runs) - 1; last >= 0 && runs[last].inA == i+1 && runs[last].inB == j+1 {
				runs[last] = run{i, j, runs[last].length + 1}
			} else {
				runs = append(runs, run{i, j, 1})
			}
			i, j, length = i-1, j-1, length+1
		case flat[i*width+j/64]>>(j%64)&1 == 1:
			j--
		default:
			i--
		}
	}
	return runs, length
}

// flatCells returns the table, in rows of width words, with a bit set for each
// cell that equals the one on its left.
func flatCells(a, b []byte, width int) []uint64 {
	// Only the bytes of a get a row of places, so these take no more room than the table.
	var placesInB [256][]uint64
	for _, c := range a {
		if placesInB[c] == nil {
			placesInB[c] = make([]uint64, width)
		}
	}
	for j, c := range b {
		if placesInB[c] != nil {
			placesInB[c][j/64] |= 1 << (j % 64)
		}
	}

	table := make([]uint64, (len(a)+1)*width)
	for w := range width {
		table[w] = ^uint64(0) // the row of the empty string
	}
	for i, c := range a {
		above, row := table[i*width:][:width], table[(i+1)*width:][:width]
		var sum, carry uint64
		for w, places := range placesInB[c] {
			sum, carry = bits.Add64(above[w], above[w]&places, carry)
			row[w] = sum | above[w]&^places
		}
	}
	return table[width:]
}
