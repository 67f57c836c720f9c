package lua

import (
	"math"
	"unsafe"
)

// Value is a Lua value in two words, so that neither a number nor a string needs a box.
// The zero Value is nil. This is the only file that knows the layout.
//
//	kind        p              n
//	nil, false  nil            its kind
//	true        &trueTag       its kind
//	number      &numberTag     its bits
//	string      its bytes      hash:29 length:32 kind:3; the hash is zero until it is needed
//	others      the object     its kind
type Value struct {
	_ [0]func() // == would compare the addresses of strings
	p unsafe.Pointer
	n uint64
}

// Only the addresses of these matter.
var numberTag, trueTag, emptyTag, cursorTag byte

const (
	kindBits  = 3
	kindMask  = 1<<kindBits - 1
	hashShift = kindBits + 32
)

// Bool returns a boolean as a value.
func Bool(b bool) Value {
	if b {
		return Value{p: unsafe.Pointer(&trueTag), n: uint64(KindBoolean)}
	}
	return Value{n: uint64(KindBoolean)}
}

// Number returns a number as a value.
func Number(n float64) Value { return Value{p: unsafe.Pointer(&numberTag), n: math.Float64bits(n)} }

// String returns a value that shares a string's bytes, and does not count them. It is
// for constants and short messages; State.NewString is for what a program makes.
func String(text string) Value {
	if text == "" {
		return Value{p: unsafe.Pointer(&emptyTag), n: uint64(KindString)}
	}
	return Value{p: unsafe.Pointer(unsafe.StringData(text)), n: uint64(uint32(len(text)))<<kindBits | uint64(KindString)}
}

// frozen returns bytes as a string, which lasts as long as they stay unchanged.
func frozen(data []byte) string { return unsafe.String(unsafe.SliceData(data), len(data)) }

// Value returns the table as a value.
func (t *Table) Value() Value { return Value{p: unsafe.Pointer(t), n: uint64(KindTable)} }

// Value returns the function as a value.
func (f *Function) Value() Value { return Value{p: unsafe.Pointer(f), n: uint64(KindFunction)} }

// Value returns the userdata as a value.
func (u *Userdata) Value() Value { return Value{p: unsafe.Pointer(u), n: uint64(KindUserdata)} }

// Value returns the thread as a value.
func (t *Thread) Value() Value { return Value{p: unsafe.Pointer(t), n: uint64(KindThread)} }

// Kind returns the value's type.
func (v Value) Kind() Kind {
	if v.IsNumber() {
		return KindNumber
	}
	return Kind(v.n & kindMask)
}

// IsNil reports whether the value is nil.
func (v Value) IsNil() bool { return v.p == nil && v.n == 0 }

// Truth reports whether the value is neither nil nor false.
func (v Value) Truth() bool { return v.p != nil }

// IsNumber reports whether the value is a number.
func (v Value) IsNumber() bool { return v.p == unsafe.Pointer(&numberTag) }

// IsString reports whether the value is a string.
func (v Value) IsString() bool { return v.n&kindMask == uint64(KindString) && !v.IsNumber() }

func (v Value) is(kind Kind) bool { return v.n == uint64(kind) && !v.IsNumber() }

// Float returns the number that the value is known to be.
func (v Value) Float() float64 { return math.Float64frombits(v.n) }

// Text returns the string that the value is, or else "".
func (v Value) Text() string {
	if !v.IsString() {
		return ""
	}
	return v.text()
}

// Table returns the table that the value is, or else nil.
func (v Value) Table() *Table { return object[Table](v, KindTable) }

// Function returns the function that the value is, or else nil.
func (v Value) Function() *Function { return object[Function](v, KindFunction) }

// Userdata returns the userdata that the value is, or else nil.
func (v Value) Userdata() *Userdata { return object[Userdata](v, KindUserdata) }

// Thread returns the thread that the value is, or else nil.
func (v Value) Thread() *Thread { return object[Thread](v, KindThread) }

func object[T Table | Function | Userdata | Thread](v Value, kind Kind) *T {
	if v.is(kind) {
		return (*T)(v.p)
	}
	return nil
}

// These are for a value whose kind has been checked.
func (v Value) text() string        { return unsafe.String((*byte)(v.p), uint32(v.n>>kindBits)) }
func (v Value) table() *Table       { return (*Table)(v.p) }
func (v Value) function() *Function { return (*Function)(v.p) }
func (v Value) stringHash() uint    { return uint(v.n >> hashShift) }
func (v Value) length() int         { return int(uint32(v.n >> kindBits)) }

// withHash returns a string with its hash, whose top bit is set so that it is never zero.
func (v Value) withHash(hash uint64) Value {
	v.n |= (hash | 1<<63) >> hashShift << hashShift
	return v
}

// setNumber spares the collector's write barrier if a number was there before.
func (v *Value) setNumber(n float64) {
	if v.n = math.Float64bits(n); !v.IsNumber() {
		v.p = unsafe.Pointer(&numberTag)
	}
}

// identical reports whether two values have the same bits. Equal strings need not.
func (v Value) identical(w Value) bool { return v.n == w.n && v.p == w.p }

func (v Value) address() uintptr { return uintptr(v.p) }

func addressOf[T upvalue | Chunk](object *T) uintptr { return uintptr(unsafe.Pointer(object)) }

// cursor is a position in a table, which a loop over pairs keeps where no program sees it.
func cursor(position int) Value {
	return Value{p: unsafe.Pointer(&cursorTag), n: uint64(position)<<kindBits | uint64(KindBoolean)}
}

func (v Value) isCursor() bool { return v.p == unsafe.Pointer(&cursorTag) }
func (v Value) position() int  { return int(v.n >> kindBits) }

// plainlyEqual is == where that needs neither the bytes of strings nor metamethods.
func plainlyEqual(a, b Value) (equal, sure bool) {
	if a.IsNumber() {
		return b.IsNumber() && a.Float() == b.Float(), true
	}
	// Values of one kind and length may be equal at different addresses.
	alike := (a.n^b.n)<<(64-hashShift) == 0
	return alike && a.p == b.p, !alike || a.p == b.p
}
