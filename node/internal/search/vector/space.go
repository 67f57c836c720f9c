package vector

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/zeebo/xxh3"
)

// Type is the type of a vector's elements, by its name in FT.CREATE.
type Type string

// The types. Distances are computed on the first two. The others are widened or rounded to Float32.
const (
	Float32  Type = "FLOAT32"
	Float16  Type = "FLOAT16"
	BFloat16 Type = "BFLOAT16"
	Float64  Type = "FLOAT64"
	Int8     Type = "INT8"
	Uint8    Type = "UINT8"
)

// Bytes returns the size of an element, or zero for a type that is unknown.
func (t Type) Bytes() int {
	switch t {
	case Int8, Uint8:
		return 1
	case Float16, BFloat16:
		return 2
	case Float32:
		return 4
	case Float64:
		return 8
	}
	return 0
}

// Metric is a kind of distance, by its name in FT.CREATE.
type Metric string

// The metrics: the squared Euclidean distance, and one less the inner product or the cosine.
const (
	L2           Metric = "L2"
	InnerProduct Metric = "IP"
	Cosine       Metric = "COSINE"
)

// maxCopiedBytes is the size up to which a copy costs less than reading a vector in its key.
const maxCopiedBytes = 256

// Space is the vectors of one field.
type Space struct {
	Type       Type
	Metric     Metric
	Dimensions int
}

// BlobBytes returns the size of a vector as a client sends it.
func (s Space) BlobBytes() int { return s.Dimensions * s.Type.Bytes() }

// Vector is a vector in the form that distances are computed on.
type Vector struct {
	data   []byte
	digest uint64
	// scale is one over the length, for the cosine.
	scale float32
	// borrowed says that data lies in a key, and so may be read only through Keys.
	borrowed bool
}

// Borrow returns a vector of BlobBytes that is a field of a locked key. Where it can, it makes no copy.
func (s Space) Borrow(blob []byte) Vector {
	if len(blob) <= maxCopiedBytes || s.Type != Float32 && s.Type != Float16 {
		return s.Copy(blob)
	}
	if scale := s.scaleOf(blob); scale > 0x1p-50 && scale < 0x1p50 {
		return Vector{data: blob, digest: xxh3.Hash(blob), scale: scale, borrowed: true}
	}
	return s.Copy(blob) // its squares are out of range until it is normalized
}

// Borrowed reports whether the vector lies in its key.
func (v Vector) Borrowed() bool { return v.borrowed }

// Copy returns a vector of BlobBytes.
func (s Space) Copy(blob []byte) Vector { return s.Take(bytes.Clone(blob)) }

// Take is Copy that takes over the bytes.
func (s Space) Take(blob []byte) Vector {
	if s.Type == Float32 || s.Type == Float16 {
		return s.own(blob)
	}
	data := make([]byte, 0, 4*s.Dimensions)
	for i := range s.Dimensions {
		data = appendFloat32(data, s.Type.element(blob, i))
	}
	return s.own(data)
}

// FromNumbers returns a vector of Dimensions numbers.
func (s Space) FromNumbers(numbers []float64) Vector {
	if s.Type == Float16 {
		data := make([]byte, 0, 2*len(numbers))
		for _, f := range numbers {
			data = binary.LittleEndian.AppendUint16(data, toFloat16(f))
		}
		return s.own(data)
	}
	data := make([]byte, 0, 4*len(numbers))
	for _, f := range numbers {
		data = appendFloat32(data, float32(f))
	}
	return s.own(data)
}

func (s Space) own(data []byte) Vector {
	v := Vector{data: data, digest: xxh3.Hash(data), scale: 1}
	if s.Type == Float16 {
		v.scale = s.scaleOf(data)
	} else if s.Metric == Cosine { // normalizing first rounds as Redis does
		var sum float64
		for i := range s.Dimensions {
			f := float64(Float32.element(data, i))
			sum += f * f
		}
		length := float32(math.Sqrt(sum))
		for i := range s.Dimensions {
			binary.LittleEndian.PutUint32(data[4*i:], math.Float32bits(Float32.element(data, i)/length))
		}
	}
	return v
}

func (s Space) scaleOf(data []byte) float32 {
	if s.Metric != Cosine {
		return 1
	}
	return float32(1 / math.Sqrt(float64(measure{half: s.Type == Float16}.sum(data, data, data, infinity))))
}

func floatAt(b []byte, i int) float32 {
	return math.Float32frombits(binary.LittleEndian.Uint32(b[4*i:]))
}

func appendFloat32(dst []byte, f float32) []byte {
	return binary.LittleEndian.AppendUint32(dst, math.Float32bits(f))
}

func (t Type) element(blob []byte, i int) float32 {
	switch t {
	case Float32:
		return floatAt(blob, i)
	case Float16:
		return fromFloat16(binary.LittleEndian.Uint16(blob[2*i:]))
	case BFloat16:
		return math.Float32frombits(uint32(binary.LittleEndian.Uint16(blob[2*i:])) << 16)
	case Float64:
		return float32(math.Float64frombits(binary.LittleEndian.Uint64(blob[8*i:])))
	case Int8:
		return float32(int8(blob[i]))
	default:
		return float32(blob[i])
	}
}

const float16Infinity = 0x7c00

func fromFloat16(h uint16) float32 {
	sign, rest := uint32(h&0x8000)<<16, uint32(h&0x7fff)<<13
	if h&float16Infinity == float16Infinity {
		return math.Float32frombits(sign | rest | 0x7f800000)
	}
	return math.Float32frombits(sign|rest) * 0x1p112 // the difference of the two biases
}

// toFloat16 rounds a finite number to the nearest, and ties to even.
func toFloat16(f float64) uint16 {
	sign := uint16(math.Float64bits(f) >> 48 & 0x8000)
	_, exponent := math.Frexp(max(math.Abs(f), 0x1p-14))
	// The leading bit of a normal number carries into the exponent.
	bits := (exponent+13)<<10 + int(math.RoundToEven(math.Ldexp(math.Abs(f), 11-exponent)))
	return sign | uint16(min(bits, float16Infinity))
}
