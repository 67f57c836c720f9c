package bitmap

// Each of these deals with whole blocks of 64 bytes from the start of its last slice, and
// returns how many bytes that was. They use SSE2, which every amd64 processor has.

//go:noescape
func andVectors(dst, src []byte) (done int)

//go:noescape
func orVectors(dst, src []byte) (done int)

//go:noescape
func notVectors(b []byte) (done int)

// skipVectors stops at the first block with a word other than skip.
//
//go:noescape
func skipVectors(skip uint64, b []byte) (done int)
