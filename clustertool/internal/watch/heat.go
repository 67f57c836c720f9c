package watch

import (
	"fmt"
	"slices"
	"time"
)

const (
	// maxSampleAge rules out the sample that an earlier watcher has left behind.
	maxSampleAge = 15 * time.Second
	// leastUses is the fewest uses in a sample that are more than chance, if it saw only a part of the requests.
	leastUses = 5
)

// heat has a node's most used keys and slots, in requests a second.
type heat struct {
	keys, slots map[string]float64
}

// after blends in a reply to HOTKEYS SAMPLE. The sample gives shares, and INFO gives the rate.
func (h heat) after(reply any, requestsPerSecond int64) heat {
	items, _ := reply.([]any)
	fields := map[string]any{}
	for i := 1; i < len(items); i += 2 {
		fields[fmt.Sprint(items[i-1])] = items[i]
	}
	commands, _ := fields["commands"].(int64)
	if age, _ := fields["age-ms"].(int64); commands == 0 || age > maxSampleAge.Milliseconds() {
		return heat{}
	}
	scale := float64(requestsPerSecond) / float64(commands)
	return heat{blend(h.keys, fields["keys"], scale), blend(h.slots, fields["slots"], scale)}
}

// blend gives the new sample half of the weight. So a name is gone some twenty samples after its last use, at the latest.
func blend(old map[string]float64, ranking any, scale float64) map[string]float64 {
	rates, weight := map[string]float64{}, 0.5
	if old == nil {
		weight = 1
	}
	for name, rate := range old {
		if rate >= 1 {
			rates[name] = rate / 2
		}
	}
	items, _ := ranking.([]any)
	for pair := range slices.Chunk(items[:len(items)&^1], 2) {
		if uses, _ := pair[1].(int64); uses >= leastUses || scale < 2 {
			rates[fmt.Sprint(pair[0])] += weight * scale * float64(uses)
		}
	}
	return rates
}
