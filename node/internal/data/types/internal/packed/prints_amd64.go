package packed

import "golang.org/x/sys/cpu"

const blockPrints = 32

// findPrintInBlocks is findPrintInWords for an n above zero, with prints reaching to the end of the last block.
//
//go:noescape
func findPrintInBlocks(prints *byte, n int, wanted uint16) int

func findPrint(prints []byte, n int, wanted uint16) int {
	if n > 8 && len(prints) >= 2*(n+blockPrints) && cpu.X86.HasAVX2 {
		return findPrintInBlocks(&prints[0], n, wanted)
	}
	return findPrintInWords(prints, n, wanted)
}
