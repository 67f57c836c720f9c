package config

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/slotd/slotd/node/internal/data/capacity"
)

// memoryLimits are the limits as the operator gave them. Those in force may be
// lower, if the process has too few addresses for them.
type memoryLimits struct {
	data, argument, input int64
	// percent, unless zero, is how data was given.
	percent int
	// ceiling is the most data that there are addresses for, or zero.
	ceiling int64
}

// WantedMaxMemory returns maxmemory in bytes, whatever the ceiling.
func (c *Config) WantedMaxMemory() int64 { return c.memory.data }

// MaxMemoryPercent returns maxmemory if it was given as a percentage, or zero.
func (c *Config) MaxMemoryPercent() int { return c.memory.percent }

// MemoryCeiling returns what SetMemoryCeiling was given.
func (c *Config) MemoryCeiling() int64 { return c.memory.ceiling }

// SetMemoryCeiling makes the node treat ceiling as its maxmemory, unless that is
// lower. One request may then take only a part of it.
func (c *Config) SetMemoryCeiling(ceiling int64) {
	c.memory.ceiling = ceiling
	c.applyMemoryLimits()
}

func (c *Config) applyMemoryLimits() {
	m := c.memory
	c.MaxMemory, c.ProtoMaxBulkLen, c.ClientQueryBufferLimit = m.data, m.argument, m.input
	if m.ceiling == 0 {
		return
	}
	if m.data == 0 || m.data > m.ceiling {
		c.MaxMemory = m.ceiling
	}
	c.ProtoMaxBulkLen, c.ClientQueryBufferLimit = min(m.argument, m.ceiling/8), min(m.input, m.ceiling/4)
}

// memoryLimit binds a size to one of the memoryLimits.
func memoryLimit(least, most int64, field func(*memoryLimits) *int64) value {
	v := size[int64](least, most).in(func(c *Config) *int64 { return field(&c.memory) })
	parse := v.parse
	v.parse = func(c *Config, text string) error {
		defer c.applyMemoryLimits()
		return parse(c, text)
	}
	return v
}

// maxMemory takes a percentage too. CONFIG GET gives bytes, which is what clients parse.
func maxMemory() value {
	bytes := memoryLimit(0, math.MaxInt64, func(m *memoryLimits) *int64 { return &m.data })
	return value{
		syntax: "size or percentage",
		parse: func(c *Config, text string) (err error) {
			percent := 0
			if digits, ok := strings.CutSuffix(text, "%"); ok {
				if percent, text, err = shareOfMemory(digits); err != nil {
					return err
				}
			}
			if err = bytes.parse(c, text); err == nil {
				c.memory.percent = percent
			}
			return err
		},
		format: func(c *Config) string {
			if c.memory.percent != 0 {
				return strconv.Itoa(c.memory.percent) + "%"
			}
			return bytes.format(c)
		},
		show: bytes.format,
	}
}

// ClientMemory is maxmemory-clients as it was given. One of the two is zero.
type ClientMemory struct {
	Bytes   int64
	Percent int
}

// minClientMemory keeps a tiny maxmemory-clients from closing the connection that would raise it.
const minClientMemory = 128 << 10

// ClientMemoryLimit returns maxmemory-clients in bytes, or zero for no limit.
func (c *Config) ClientMemoryLimit() int64 {
	limit := c.MaxMemoryClients.Bytes + c.MaxMemory/100*int64(c.MaxMemoryClients.Percent)
	if limit == 0 {
		return 0
	}
	return max(limit, minClientMemory)
}

func clientMemory() value {
	bytes := size[int64](0, math.MaxInt64).in(func(c *Config) *int64 { return &c.MaxMemoryClients.Bytes })
	return value{
		syntax: "size or percentage",
		parse: func(c *Config, text string) (err error) {
			percent := 0
			if digits, ok := strings.CutSuffix(text, "%"); ok {
				if text = "0"; integer(0, 100).parse(&percent, digits) != nil {
					return errors.New("percentage argument must be less or equal to 100")
				}
			}
			if err = bytes.parse(c, text); err == nil {
				c.MaxMemoryClients.Percent = percent
			}
			return err
		},
		format: func(c *Config) string {
			if c.MaxMemoryClients.Percent != 0 {
				return strconv.Itoa(c.MaxMemoryClients.Percent) + "%"
			}
			return bytes.format(c)
		},
	}
}

func shareOfMemory(digits string) (percent int, bytes string, _ error) {
	if integer(1, 100).parse(&percent, digits) != nil {
		return 0, "", errors.New("a percentage must be a whole number from 1 to 100")
	}
	total, _ := capacity.Memory()
	if total == 0 {
		return 0, "", errors.New("the size of this machine's memory is not known, so give a number of bytes")
	}
	return percent, strconv.FormatInt(total/100*int64(percent)+total%100*int64(percent)/100, 10), nil
}
