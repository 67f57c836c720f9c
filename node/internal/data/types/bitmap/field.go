package bitmap

import "math"

// Field is an integer of any width at any bit offset, most significant bit first.
// A signed field has up to 64 bits and an unsigned one up to 63, so that every
// value is an int64.
type Field struct {
	Offset int64
	Bits   int
	Signed bool
}

// Overflow says what becomes of a result that does not fit its field.
type Overflow uint8

// The overflow policies.
const (
	Wrap     Overflow = iota // keep the low bits
	Saturate                 // stop at the least or the greatest value
	Fail                     // leave the field alone
)

// End returns the length of the shortest string that holds the field.
func (f Field) End() int64 { return (f.Offset + int64(f.Bits) + 7) / 8 }

// Get returns the field's value.
func (f Field) Get(b []byte) int64 {
	var value uint64
	for offset, left := f.Offset, f.Bits; left > 0; {
		n, shift := portion(offset, left)
		value <<= n
		if offset/8 < int64(len(b)) {
			value |= uint64(b[offset/8]>>shift) & (1<<n - 1)
		}
		offset, left = offset+int64(n), left-n
	}
	return f.wrap(int64(value))
}

// Set stores the low bits of value. The field is within b.
func (f Field) Set(b []byte, value int64) {
	for offset, left := f.Offset, f.Bits; left > 0; {
		n, shift := portion(offset, left)
		mask := byte(1<<n-1) << shift
		b[offset/8] = b[offset/8]&^mask | byte(value>>(left-n))<<shift&mask
		offset, left = offset+int64(n), left-n
	}
}

// portion returns how many of the left bits from offset on share a byte, and how
// many bits of that byte follow them.
func portion(offset int64, left int) (n, shift int) {
	room := 8 - int(offset%8)
	n = min(left, room)
	return n, room - n
}

// Add returns old + delta as the field would hold it, or false if the policy is
// Fail and it does not fit.
func (f Field) Add(old, delta int64, policy Overflow) (int64, bool) {
	sum := old + delta
	least, greatest := f.limits()
	switch {
	case delta > 0 && (sum < old || sum > greatest):
		return f.overflow(sum, greatest, policy)
	case delta < 0 && (sum > old || sum < least):
		return f.overflow(sum, least, policy)
	default:
		return sum, true
	}
}

// Fit is Add for a value that replaces the old one. As in Redis, a value counts as
// too large if it is negative and the field is unsigned, or if it is so negative
// that its distance from the field's greatest value overflows.
func (f Field) Fit(value int64, policy Overflow) (int64, bool) {
	if _, greatest := f.limits(); value < 0 && (!f.Signed || f.Bits < 64 && greatest-value < 0) {
		return f.overflow(value, greatest, policy)
	}
	return f.Add(0, value, policy)
}

func (f Field) overflow(value, limit int64, policy Overflow) (int64, bool) {
	if policy == Saturate {
		return limit, true
	}
	return f.wrap(value), policy == Wrap
}

func (f Field) limits() (least, greatest int64) {
	if f.Signed {
		return math.MinInt64 >> (64 - f.Bits), math.MaxInt64 >> (64 - f.Bits)
	}
	return 0, math.MaxInt64 >> (63 - f.Bits)
}

func (f Field) wrap(value int64) int64 {
	unused := 64 - f.Bits
	if f.Signed {
		return value << unused >> unused
	}
	return int64(uint64(value) << unused >> unused)
}
