package config

import (
	"strconv"
	"testing"

	"github.com/slotd/slotd/node/internal/data/capacity"
)

func TestMaxMemoryAsAShare(t *testing.T) {
	c, s := Default(), lookup("maxmemory")
	total, _ := capacity.Memory()
	if err := c.Set("maxmemory", "75%"); err != nil || c.MaxMemory != total*75/100 {
		t.Fatalf("75%% of %d is %d: %v", total, c.MaxMemory, err)
	}
	for _, text := range []string{"0%", "101%", "-5%", "7.5%", "%", "1gb%"} {
		if c.Set("maxmemory", text) == nil {
			t.Errorf("%s is accepted", text)
		}
	}
	if shown, written := s.value.shown(c), s.value.format(c); shown != strconv.FormatInt(total*75/100, 10) || written != "75%" {
		t.Errorf("CONFIG GET gives %s, and CONFIG REWRITE writes %s", shown, written)
	}
	if err := c.Set("maxmemory", "1kb"); err != nil || s.value.format(c) != "1024" {
		t.Errorf("after a size, CONFIG REWRITE writes %s: %v", s.value.format(c), err)
	}
}

func TestTheCeilingLowersLimitsWithoutChangingTheSettings(t *testing.T) {
	const ceiling = 80 << 20
	c := Default()
	c.SetMemoryCeiling(ceiling)
	for given, inForce := range map[int64]int64{0: ceiling, 1 << 20: 1 << 20, 1 << 30: ceiling} {
		text := strconv.FormatInt(given, 10)
		if err := c.Set("maxmemory", text); err != nil || c.MaxMemory != inForce || lookup("maxmemory").value.format(c) != text {
			t.Errorf("maxmemory %d: %d is in force: %v", given, c.MaxMemory, err)
		}
	}
	if c.ProtoMaxBulkLen != ceiling/8 || lookup("proto-max-bulk-len").value.format(c) != "536870912" {
		t.Errorf("an argument may have %d bytes", c.ProtoMaxBulkLen)
	}
}
