package wire

import (
	"encoding/binary"
	"errors"
	"net/netip"
)

// codec walks a message's fields and either appends each to buf or fills it
// from buf, so that one description of the format serves both directions.
// Encoding never writes to a field, and cannot fail. When decoding, the first
// error sticks and empties buf.
type codec struct {
	buf      []byte
	decoding bool
	extended bool // format 2
	err      error
}

func (c *codec) require(ok bool, problem string) {
	if !ok && c.decoding && c.err == nil {
		c.err, c.buf = errors.New(problem), nil
	}
}

func (c *codec) bytes(field []byte) {
	if !c.decoding {
		c.buf = append(c.buf, field...)
		return
	}
	c.require(len(c.buf) >= len(field), "truncated")
	c.buf = c.buf[copy(field, c.buf):]
}

type integer interface {
	~int | ~int64 | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

// number handles a field that lies between zero and limit.
func number[T integer](c *codec, field *T, limit T) {
	if !c.decoding {
		c.buf = binary.AppendUvarint(c.buf, uint64(*field))
		return
	}
	value, size := binary.Uvarint(c.buf)
	c.require(size > 0, "truncated")
	c.require(value <= uint64(limit), "number out of range")
	if c.err == nil {
		*field, c.buf = T(value), c.buf[size:]
	}
}

// length handles the start of a list and returns how many elements follow.
func length[T any](c *codec, list *[]T) int {
	n := len(*list)
	number(c, &n, min(MaxNodes, len(c.buf))) // an element takes a byte at least
	if c.decoding && n > 0 {
		*list = make([]T, n)
	}
	return n
}

func (c *codec) fixed64(field *uint64) {
	var raw [8]byte
	binary.BigEndian.PutUint64(raw[:], *field)
	c.bytes(raw[:])
	if c.decoding {
		*field = binary.BigEndian.Uint64(raw[:])
	}
}

func (c *codec) flag(field *bool) {
	var bit uint8
	if *field {
		bit = 1
	}
	number(c, &bit, 1)
	if c.decoding {
		*field = bit == 1
	}
}

func (c *codec) id(field *ID) {
	c.bytes(field[:])
	c.require(!field.IsZero(), "zero ID")
}

func (c *codec) optionalID(field *ID) {
	present := !field.IsZero()
	if c.flag(&present); present {
		c.id(field)
	}
}

// blob handles a short byte string, and returns it.
func (c *codec) blob(raw []byte, limit int) []byte {
	n := len(raw)
	number(c, &n, limit)
	if c.decoding {
		raw = make([]byte, n)
	}
	c.bytes(raw)
	return raw
}

func (c *codec) name(field *string) {
	raw := c.blob([]byte(*field), MaxNameLen)
	if c.decoding {
		*field = string(raw)
		c.require(CheckName(*field) == nil, "malformed host name")
	}
}

func (c *codec) addr(field *netip.Addr) {
	raw := c.blob(field.AsSlice(), 16)
	if c.decoding {
		ip, ok := netip.AddrFromSlice(raw)
		c.require(ok || len(raw) == 0, "malformed IP address")
		*field = ip.Unmap()
	}
}

func (c *codec) addrPort(field *netip.AddrPort) {
	ip, port := field.Addr(), field.Port()
	c.addr(&ip)
	number(c, &port, 1<<16-1)
	if c.decoding {
		*field = netip.AddrPortFrom(ip, port)
	}
}
