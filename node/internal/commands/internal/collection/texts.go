package collection

// Texts holds copies of many elements back to back, with no pointer for the collector to follow.
type Texts struct {
	bytes []byte
	ends  []int
}

// NewTexts returns Texts that expect so many elements.
func NewTexts(n int) Texts {
	const usualLength = 20
	return Texts{make([]byte, 0, n*usualLength), make([]int, 0, n)}
}

// Len returns the number of elements.
func (t *Texts) Len() int { return len(t.ends) }

// Add appends a copy of an element.
func (t *Texts) Add(element []byte) {
	t.bytes = append(t.bytes, element...)
	t.ends = append(t.ends, len(t.bytes))
}

// At returns the ith element.
func (t *Texts) At(i int) []byte {
	start := 0
	if i > 0 {
		start = t.ends[i-1]
	}
	return t.bytes[start:t.ends[i]:t.ends[i]]
}
