//go:build linux

package main

import (
	"fmt"
	"strconv"
)

// bloomErrorRate measures slotd alone, as Redis needs a module for Bloom filters.
func bloomErrorRate(l *lab) (rows []row, _ error) {
	const errorRate = 0.01
	items := l.scaled(1_000_000)
	s, err := l.start(slotdServer, l.serverCore)
	if err != nil {
		return nil, err
	}
	for _, filter := range []struct {
		name     string
		capacity uint64
	}{{"reserved for 1M items", items}, {"grown to 1M items from 100", 100}} {
		if err := s.client.BFReserve(l.ctx, filter.name, errorRate, int64(filter.capacity)).Err(); err != nil {
			return nil, err
		}
		if _, err := l.countTrue(s, "BF.MADD", filter.name, "member:", items); err != nil {
			return nil, err
		}
		members, err := l.countTrue(s, "BF.MEXISTS", filter.name, "member:", items)
		if err != nil {
			return nil, err
		} else if members != items {
			return nil, fmt.Errorf("the filter has lost %d items", items-members)
		}
		strangers, err := l.countTrue(s, "BF.MEXISTS", filter.name, "stranger:", items)
		if err != nil {
			return nil, err
		}
		size, err := s.client.MemoryUsage(l.ctx, filter.name).Result()
		if err != nil {
			return nil, err
		}
		rows = append(rows,
			measure("false positives of a 1% filter "+filter.name, unit{"%.2f%%", 1e-2}, slotdOnly(float64(strangers)/float64(items))).atMost(errorRate),
			measure("its memory", megabytes, slotdOnly(float64(size))))
	}
	return rows, nil
}

// countTrue sends numbered items to a filter, and counts the answers of 1.
func (l *lab) countTrue(s *server, command, key, prefix string, items uint64) (count uint64, _ error) {
	const batch = 1000
	for first := uint64(0); first < items; first += batch {
		args := []any{command, key}
		for i := first; i < min(first+batch, items); i++ {
			args = append(args, prefix+strconv.FormatUint(i, 10))
		}
		answers, err := s.client.Do(l.ctx, args...).Uint64Slice()
		if err != nil {
			return 0, err
		}
		for _, answer := range answers {
			count += answer
		}
	}
	return count, nil
}
