package arena

import "fmt"

// poisonWord fills a freed block, but for the first word, which links the free list.
const poisonWord = 0xdeadf4eedeadf4ee

// checkLive panics unless ref starts a live block of at least n bytes.
func (a *Arena) checkLive(ref Ref, n int) {
	s := &a.slabs[slabOf(ref)]
	if s.capacity > 0 {
		size := classes.bytes[s.class]
		if n > size || ref.offset()%slabBytes%size != 0 {
			panic(fmt.Sprintf("arena: %d bytes at %#x overrun a block of %d", n, ref, size))
		}
		if a.words[ref+1] == poisonWord {
			panic(fmt.Sprintf("arena: block %#x is used after being freed", ref))
		}
		return
	}
	first, end := ref.offset()/pageBytes, roundUp(ref.offset()+n, pageBytes)/pageBytes
	a.pages.mu.Lock()
	defer a.pages.mu.Unlock()
	if ref.offset()%pageBytes != 0 || end > len(a.pages.taken)*64 || a.pages.nextLocked(first, end, false) < end {
		panic(fmt.Sprintf("arena: %d bytes at %#x are not in a live block", n, ref))
	}
}

func (a *Arena) poison(ref Ref, size int) {
	if s := &a.slabs[slabOf(ref)]; s.capacity > 0 && classes.bytes[s.class] != size {
		panic(fmt.Sprintf("arena: block %#x of %d bytes is freed as %d", ref, classes.bytes[s.class], size))
	}
	words := a.Words(ref, size/wordBytes)
	for i := range words {
		words[i] = poisonWord
	}
}

func (a *Arena) unpoison(ref Ref, size int) {
	words := a.Peek(ref, size/wordBytes)
	for _, word := range words[1:] {
		if word != poisonWord {
			panic(fmt.Sprintf("arena: block %#x was written after being freed", ref))
		}
	}
	clear(words)
}
