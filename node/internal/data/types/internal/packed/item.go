package packed

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/slotd/slotd/internal/number"
)

// An item is a string, stored as a tag and a payload. The canonical text of an
// integer is stored as that integer, so a string has only one encoding.
//
//	tag                payload
//	0 to 127           text of that length
//	tagTiny + n        none, for n from 0 to 63
//	tagSmall + high    the low byte of n + smallBias
//	tagWider + high    the low two bytes of n + widerBias
//	tagWhole + w - 3   n in w bytes
//	tagMedium + high   the length's low byte, the text, and that byte again
//	tagLong            the length in four bytes, the text, and the length again
//
// So with its tag in hand, a payload can be passed in either direction.
const (
	tagTiny   = 128
	tagSmall  = tagTiny + 64
	tagWider  = tagSmall + 32
	tagWhole  = tagWider + 8
	tagMedium = tagWhole + 6
	tagLong   = tagMedium + 16

	smallBias = 1 << 8
	widerBias = 1 << 15
)

// payloadSizes has the size that each tag below tagMedium stands for.
var payloadSizes = func() (sizes [256]uint8) {
	for tag := range tagMedium {
		switch {
		case tag < tagTiny:
			sizes[tag] = uint8(tag)
		case tag >= tagWhole:
			sizes[tag] = uint8(tag - tagWhole + 3)
		case tag >= tagWider:
			sizes[tag] = 2
		case tag >= tagSmall:
			sizes[tag] = 1
		}
	}
	return sizes
}()

func isInteger(tag byte) bool { return tag-tagTiny < tagMedium-tagTiny }

// Item is a string that is ready to be written or looked for.
type Item struct {
	text []byte
	bits uint64 // an integer's payload, from the lowest byte up
	size int
	tag  byte
}

// Set makes the item stand for text, which it borrows. It fills the item in place, as
// a copy of fields that have just been written stalls the processor.
func (it *Item) Set(text []byte) {
	it.text = text
	it.classify()
}

// Raw returns the item for fewer than 128 bytes that are never to be taken for an integer.
func Raw(bytes []byte) Item { return Item{text: bytes, size: len(bytes), tag: byte(len(bytes))} }

// classify is apart from Set, so that Set is inlined and its text need not be on the heap.
func (it *Item) classify() {
	if len(it.text) > 0 && it.text[0] <= '9' {
		if n, ok := number.ParseInt(it.text); ok {
			it.SetInt(n)
			return
		}
	}
	switch n := len(it.text); {
	case n < tagTiny:
		it.tag, it.size = byte(n), n
	case n>>8 < tagLong-tagMedium:
		it.tag, it.size = byte(tagMedium+n>>8), n+2
	default:
		it.tag, it.size = tagLong, n+8
	}
}

// SetInt is Set for the text of an integer.
func (it *Item) SetInt(n int64) {
	switch small, wider := uint64(n+smallBias), uint64(n+widerBias); {
	case uint64(n) < tagSmall-tagTiny:
		it.tag, it.size, it.bits = byte(tagTiny+n), 0, 0
	case small>>8 < tagWider-tagSmall:
		it.tag, it.size, it.bits = byte(tagSmall+small>>8), 1, small
	case wider>>16 < tagWhole-tagWider:
		it.tag, it.size, it.bits = byte(tagWider+wider>>16), 2, wider
	default:
		width := max(WidthOf(n), 3)
		it.tag, it.size, it.bits = byte(tagWhole+width-3), width, uint64(n)
	}
}

// Tag returns the item's tag.
func (it *Item) Tag() byte { return it.tag }

// Size returns the length of the item's payload.
func (it *Item) Size() int { return it.size }

// Write puts the payload at the start of room.
func (it *Item) Write(room []byte) {
	switch room = room[:it.size]; {
	case it.tag < tagTiny:
		copy(room, it.text)
	case it.tag < tagMedium:
		WriteInt(room, int64(it.bits))
	case it.tag < tagLong:
		room[0], room[len(room)-1] = byte(len(it.text)), byte(len(it.text))
		copy(room[1:], it.text)
	default:
		binary.LittleEndian.PutUint32(room, uint32(len(it.text)))
		copy(room[4:], it.text)
		copy(room[4+len(it.text):], room[:4])
	}
}

// AppendTagged appends the tag and then the payload of a text's item.
func AppendTagged(dst, text []byte) []byte {
	var it Item
	it.Set(text)
	return it.appendTo(append(dst, it.tag))
}

func (it *Item) appendTo(dst []byte) []byte {
	switch {
	case it.tag < tagTiny:
		return append(dst, it.text...)
	case it.tag < tagMedium:
		return binary.LittleEndian.AppendUint64(dst, it.bits)[:len(dst)+it.size]
	}
	dst = slices.Grow(dst, it.size)
	it.Write(dst[len(dst):cap(dst)])
	return dst[:len(dst)+it.size]
}

// lastByte returns the end of the payload, which must not be empty. Strings tend to
// share a prefix, so this byte tells most of them apart.
func (it *Item) lastByte() byte {
	if it.tag < tagTiny {
		return it.text[it.size-1]
	}
	return byte(it.bits >> (8 * (it.size - 1)))
}

// startsPayload reports whether an item with the same tag, whose payload starts the
// given bytes, is this one.
func (it *Item) startsPayload(payload []byte) bool {
	switch {
	case it.tag < tagTiny:
		return string(payload[:it.size]) == string(it.text)
	case it.tag < tagMedium:
		return it.size == 0 || (uint64(ReadInt(payload, it.size))^it.bits)<<(64-8*it.size) == 0
	default:
		text, _ := longText(it.tag, payload)
		return string(text) == string(it.text)
	}
}

// Digits holds the text of an integer item.
type Digits = number.Digits

// Decode returns the text of the item whose payload starts the given bytes, and the size of that payload.
func Decode(tag byte, payload []byte, digits *Digits) (text []byte, size int) {
	switch {
	case tag < tagTiny:
		return payload[:tag:tag], int(tag)
	case tag < tagMedium:
		return digits.Format(decodeInt(tag, payload)), int(payloadSizes[tag])
	default:
		return longText(tag, payload)
	}
}

func decodeInt(tag byte, payload []byte) int64 {
	switch {
	case tag < tagSmall:
		return int64(tag - tagTiny)
	case tag < tagWider:
		return int64(tag-tagSmall)<<8 + int64(payload[0]) - smallBias
	case tag < tagWhole:
		return int64(tag-tagWider)<<16 + int64(binary.LittleEndian.Uint16(payload)) - widerBias
	default:
		return ReadInt(payload, int(tag-tagWhole)+3)
	}
}

func longText(tag byte, payload []byte) (text []byte, size int) {
	if tag == tagLong {
		end := 4 + int(binary.LittleEndian.Uint32(payload))
		return payload[4:end:end], end + 4
	}
	end := 1 + int(tag-tagMedium)<<8 + int(payload[0])
	return payload[1:end:end], end + 1
}

// WidthOf returns the fewest bytes that hold a signed integer.
func WidthOf(n int64) int { return bits.Len64(uint64(n^n>>63))/8 + 1 }

// ReadInt returns the signed integer in the first width bytes, which are at least one.
func ReadInt(from []byte, width int) int64 {
	var n uint64
	if len(from) >= 8 {
		n = binary.LittleEndian.Uint64(from)
	} else {
		for i, b := range from {
			n |= uint64(b) << (8 * i & 63)
		}
	}
	unused := (64 - 8*width) & 63
	return int64(n<<unused) >> unused
}

// WriteInt fills to with the low bytes of an integer.
func WriteInt(to []byte, n int64) {
	for i := range to {
		to[i], n = byte(n), n>>8
	}
}
