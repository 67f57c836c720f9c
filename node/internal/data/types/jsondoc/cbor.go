package jsondoc

import (
	"math"
	"strconv"
)

// RedisJSON writes the CBOR of RFC 8949 with definite lengths, and an array of
// numbers of one format as a typed array of RFC 8746.

// The major types.
const (
	cborUnsigned = iota
	cborNegative
	cborBytes
	cborText
	cborArray
	cborMap
	cborTag
	cborSimple
)

// typedArray describes the elements of a typed array, which are little-endian.
type typedArray struct {
	bytes     int
	signed    bool
	precision *Precision // nil for integers
}

var typedArrays = map[uint64]typedArray{
	64: {bytes: 1}, 69: {bytes: 2}, 70: {bytes: 4}, 71: {bytes: 8},
	72: {1, true, nil}, 77: {2, true, nil}, 78: {4, true, nil}, 79: {8, true, nil},
	84: {2, true, &fp16}, 85: {4, true, &fp32}, 86: {8, true, &fp64},
	0x10000: {2, true, &bf16}, // a tag of RedisJSON's own
}

// cborReader has no input left after an error, which sticks.
type cborReader struct {
	input, text []byte
	err         error
}

func textOfCBOR(input []byte) ([]byte, error) {
	r := cborReader{input: input}
	r.value(0)
	r.require(len(r.input) == 0, errBadEncoding)
	return r.text, r.err
}

func (r *cborReader) require(ok bool, otherwise error) bool {
	if !ok && r.err == nil {
		r.input, r.err = nil, otherwise
	}
	return r.err == nil
}

func (r *cborReader) take(n uint64) (taken []byte) {
	if r.require(n <= uint64(len(r.input)), errBadEncoding) {
		taken, r.input = r.input[:n], r.input[n:]
	}
	return taken
}

// head reads the start of an item. size is the number of bytes that its argument takes after the first.
func (r *cborReader) head() (major byte, argument uint64, size int) {
	const oneByte, eightBytes = 24, 27
	first := r.take(1)
	if first == nil || !r.require(first[0]&31 <= eightBytes, errBadEncoding) {
		return 0, 0, 0
	}
	major, argument = first[0]>>5, uint64(first[0]&31)
	if argument >= oneByte {
		size, argument = 1<<(argument-oneByte), 0
		for _, b := range r.take(uint64(size)) {
			argument = argument<<8 | uint64(b)
		}
	}
	return major, argument, size
}

func (r *cborReader) value(depth int) {
	switch major, argument, size := r.head(); major {
	case cborUnsigned:
		r.text = strconv.AppendUint(r.text, argument, 10)
	case cborNegative:
		r.require(argument <= math.MaxInt64, errBadEncoding)
		r.text = strconv.AppendInt(r.text, -1-int64(argument), 10)
	case cborText:
		r.text = appendQuoted(r.text, r.take(argument))
	case cborArray, cborMap:
		if r.require(depth < MaxDepth, ErrTooDeep) {
			r.items(major == cborMap, argument, depth+1)
		}
	case cborTag:
		r.typedArray(typedArrays[argument])
	case cborSimple:
		r.simple(argument, size)
	default:
		r.require(false, errBadEncoding)
	}
}

func (r *cborReader) items(object bool, count uint64, depth int) {
	opening, _ := punctuation(object)
	r.text = append(r.text, opening)
	for i := uint64(0); i < count && r.require(len(r.text) <= maxTextBytes, ErrTooLarge); i++ {
		if i > 0 {
			r.text = append(r.text, ',')
		}
		if object {
			r.value(depth)
			r.text = append(r.text, ':')
		}
		r.value(depth)
	}
	r.text = append(r.text, closing(opening))
}

func (r *cborReader) simple(argument uint64, size int) {
	const cborFalse, cborNull = 20, 22
	switch {
	case size == 2:
		r.float(fp16.decode(argument))
	case size == 4:
		r.float(fp32.decode(argument))
	case size == 8:
		r.float(fp64.decode(argument))
	case r.require(argument >= cborFalse && argument <= cborNull, errBadEncoding):
		r.text = append(r.text, [...]string{"false", "true", "null"}[argument-cborFalse]...)
	}
}

func (r *cborReader) float(f float64) {
	n, err := finite(f)
	r.require(err == nil, errBadEncoding)
	r.text = n.AppendText(r.text)
}

func (r *cborReader) typedArray(t typedArray) {
	major, length, _ := r.head()
	if !r.require(t.bytes > 0 && major == cborBytes && length%uint64(t.bytes) == 0, errBadEncoding) {
		return
	}
	r.text = append(r.text, '[')
	for i, data := 0, r.take(length); i < len(data) && r.require(len(r.text) <= maxTextBytes, ErrTooLarge); i += t.bytes {
		if i > 0 {
			r.text = append(r.text, ',')
		}
		var bits uint64
		for n, b := range data[i : i+t.bytes] {
			bits |= uint64(b) << (8 * n)
		}
		switch unused := 64 - 8*t.bytes; {
		case t.precision != nil:
			r.float(t.precision.shortest(t.precision.decode(bits)))
		case t.signed:
			r.text = strconv.AppendInt(r.text, int64(bits<<unused)>>unused, 10)
		default:
			r.text = strconv.AppendUint(r.text, bits, 10)
		}
	}
	r.text = append(r.text, ']')
}

// decode returns the float that bits of the precision stand for.
func (p Precision) decode(bits uint64) float64 {
	switch p {
	case fp64:
		return math.Float64frombits(bits)
	case fp32:
		return float64(math.Float32frombits(uint32(bits)))
	case bf16:
		return fp32.decode(bits << 16)
	}
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	f := math.Ldexp(1024+fraction, exponent-25)
	switch exponent {
	case 0:
		f = math.Ldexp(fraction, -24)
	case 31:
		f = math.NaN()
	}
	return math.Copysign(f, -float64(bits>>15)+0.5)
}
