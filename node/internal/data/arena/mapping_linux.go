package arena

import "golang.org/x/sys/unix"

const releaseAdvice = unix.MADV_DONTNEED

// adviseHugePages spares most lookups a TLB miss.
func adviseHugePages(memory []byte) {
	_ = unix.Madvise(memory, unix.MADV_HUGEPAGE) // a kernel without them is only slower
}
