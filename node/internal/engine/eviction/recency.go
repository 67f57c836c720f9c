package eviction

import (
	"math/rand/v2"
	"time"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
)

// An entry's access bits hold the time of its last use, in ticks that wrap
// after 199 days. Under an LFU policy they hold instead the minute of its last
// use and a counter that grows with the logarithm of its uses, as in Redis.
const (
	tickMillis = 32
	accessMask = 1<<store.AccessBits - 1

	counterBits      = 8
	maxFrequency     = 1<<counterBits - 1
	initialFrequency = 5 // gives a new key time to earn more
	minuteMillis     = 60_000
)

// InitialAccess returns the access bits of a new key. Times are in Unix milliseconds.
func InitialAccess(cfg *config.Config, now int64) uint32 {
	if cfg.MaxMemoryPolicy.LFU() {
		return AccessWithFrequency(initialFrequency, now)
	}
	return AccessAt(now)
}

// AccessAt returns the access bits of a key last used at a time, under a policy other than LFU.
func AccessAt(when int64) uint32 { return uint32(when/tickMillis) & accessMask }

// AccessWithFrequency returns the access bits of a key under an LFU policy.
func AccessWithFrequency(frequency uint8, now int64) uint32 {
	return (uint32(now/minuteMillis)<<counterBits | uint32(frequency)) & accessMask
}

// IdleTime returns how long ago a key was used, under a policy other than LFU.
func IdleTime(access uint32, now int64) time.Duration {
	return time.Duration(since(access, AccessAt(now), accessMask)*tickMillis) * time.Millisecond
}

// since subtracts readings of a clock that wraps at mask. Another loop's
// reading may be a little ahead, which must not look like a whole turn behind.
func since(then, now, mask uint32) int64 {
	const skew = 64
	return max(int64((now+skew-then)&mask)-skew, 0)
}

// Frequency returns a key's counter under an LFU policy, less its decay.
func Frequency(cfg *config.Config, access uint32, now int64) uint8 {
	counter := int64(access & maxFrequency)
	if cfg.LFUDecayTime > 0 {
		minutes := since(access>>counterBits, uint32(now/minuteMillis), accessMask>>counterBits)
		counter -= int64(time.Duration(minutes) * time.Minute / cfg.LFUDecayTime)
	}
	return uint8(max(counter, 0))
}

// AfterUse returns the access bits of a key that has just been used, under an LFU policy.
func AfterUse(cfg *config.Config, access uint32, now int64) uint32 {
	frequency := Frequency(cfg, access, now)
	odds := max(int(frequency)-initialFrequency, 0)*cfg.LFULogFactor + 1
	if frequency < maxFrequency && rand.IntN(odds) == 0 {
		frequency++
	}
	return AccessWithFrequency(frequency, now)
}
