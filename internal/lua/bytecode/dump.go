package bytecode

import (
	"encoding/binary"
	"math"
)

// Signature starts a dumped function. Its sixth byte says that the format is not PUC Lua's.
const Signature = "\x1bLua\x51\x01"

// AppendDump appends a function's code and constants. Nothing loads them: as in Redis, only text is compiled.
func (f *Function) AppendDump(dst []byte) []byte {
	for _, n := range [...]int{f.Parameters, len(f.Upvalues), len(f.Code), len(f.Constants), len(f.Inner)} {
		dst = binary.AppendUvarint(dst, uint64(n))
	}
	for _, i := range f.Code {
		dst = binary.AppendVarint(append(dst, byte(i.Op), i.A, i.B, i.C), int64(i.X))
	}
	for _, k := range f.Constants {
		if dst = append(dst, byte(k.Kind)); k.Kind == Number {
			dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(k.Number))
		} else if k.Kind == String {
			dst = append(binary.AppendUvarint(dst, uint64(len(k.Text))), k.Text...)
		}
	}
	for _, inner := range f.Inner {
		dst = inner.AppendDump(dst)
	}
	return dst
}
