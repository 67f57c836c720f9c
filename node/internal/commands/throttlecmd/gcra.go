package throttlecmd

import "time"

// bucket is a rate limit under the generic cell rate algorithm. Each unit that is
// let through adds an interval to a debt, which time pays off. A request is
// refused if it would raise the debt above the intervals of a whole burst.
type bucket struct {
	interval time.Duration
	limit    int64 // the units of a burst
}

// never is the retryAfter of a request that is allowed, or never can be.
const never = -time.Second

type decision struct {
	limited    bool
	remaining  int64
	retryAfter time.Duration
	debt       time.Duration
}

func (b bucket) take(debt time.Duration, quantity int64) decision {
	v := decision{limited: true, retryAfter: never, debt: debt}
	if quantity <= b.limit {
		if excess := debt - time.Duration(b.limit-quantity)*b.interval; excess > 0 {
			v.retryAfter = excess
		} else {
			v.limited, v.debt = false, debt+time.Duration(quantity)*b.interval
		}
	}
	v.remaining = max(int64((time.Duration(b.limit)*b.interval-v.debt)/b.interval), 0)
	return v
}

// wholeUnits rounds up, so that a client that waits as it is told is let through.
func wholeUnits(d, unit time.Duration) int64 {
	if d%unit > 0 {
		return int64(d/unit) + 1
	}
	return int64(d / unit)
}
