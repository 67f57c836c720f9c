//go:build !amd64

package bitmap

// Without vector code, the word loops do all the work.

func andVectors(_, _ []byte) (done int) { return 0 }

func orVectors(_, _ []byte) (done int) { return 0 }

func notVectors([]byte) (done int) { return 0 }

func skipVectors(uint64, []byte) (done int) { return 0 }
