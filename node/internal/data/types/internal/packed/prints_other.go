//go:build !amd64

package packed

func findPrint(prints []byte, n int, wanted uint16) int { return findPrintInWords(prints, n, wanted) }
