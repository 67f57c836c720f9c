package arena

import "math/bits"

// Size classes are a word apart up to maxExactBytes, where most entries fall,
// and about 6% apart from there to maxSmallBytes.
const (
	minBlockBytes = 2 * wordBytes
	maxExactBytes = 256
	maxSmallBytes = slabBytes / 4
	maxClasses    = 96
)

var classes = makeClasses()

type classTable struct {
	bytes   [maxClasses]int
	ofWords [maxSmallBytes/wordBytes + 1]uint8
}

func makeClasses() *classTable {
	t := new(classTable)
	words := 0
	for class, size := 0, minBlockBytes; words < len(t.ofWords); class++ {
		t.bytes[class] = size
		for ; words*wordBytes <= size; words++ {
			t.ofWords[words] = uint8(class)
		}
		if size < maxExactBytes {
			size += wordBytes
		} else {
			// The next class is as large as its count of blocks in a slab allows.
			size = slabBytes / (slabBytes / (size + size/16)) / wordBytes * wordBytes
		}
	}
	return t
}

func classOf(size int) uint8 { return classes.ofWords[(size+wordBytes-1)/wordBytes] }

// BlockSize returns the bytes set aside for a block of the given size. A block
// may grow or shrink in place to any size that has the same BlockSize.
func BlockSize(size int) int {
	if size <= maxSmallBytes {
		return classes.bytes[classOf(size)]
	}
	// Large sizes rise geometrically too, so a block that grows by small steps
	// is copied a bounded number of times per byte.
	return roundUp(size, max(pageBytes, 1<<(bits.Len(uint(size))-5)))
}
