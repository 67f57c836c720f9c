package transfer

import (
	"strconv"
	"strings"
)

// While a cluster follows a source, only the source may expire a key. The
// cluster is always a little behind, and by its own clock it would drop a key
// whose renewal is still on the way. So expiry times are stored this far in the
// future, the source's deletions do the expiring, and the cut-over puts them back.
const postponementMs = 1 << 52

func postpone(atMs int64) int64 {
	if atMs < 0 || atMs >= postponementMs {
		return atMs
	}
	return atMs + postponementMs
}

// postponeIn rewrites the expiry time in a replicated command. Since Redis 7
// these commands carry them all, and always as absolute times.
func postponeIn(name string, args []string) {
	at := 0
	switch {
	case name == "PEXPIREAT" && len(args) > 2, name == "RESTORE" && len(args) > 2 && args[2] != "0":
		at = 2
	case name == "MSETEX" && len(args) > 1:
		pairs, _ := strconv.Atoi(args[1])
		for i := 2 + 2*min(max(pairs, 0), len(args)); i < len(args)-1; i++ {
			if strings.EqualFold(args[i], "PXAT") {
				at = i + 1
			}
		}
	case name == "SET":
		for i := 3; i < len(args)-1; i++ {
			if strings.EqualFold(args[i], "PXAT") {
				at = i + 1
			}
		}
	}
	if ms, err := strconv.ParseInt(args[at], 10, 64); err == nil {
		args[at] = strconv.FormatInt(postpone(ms), 10)
	}
}

// restoreExpiry undoes postpone for every key of a cluster.
func restoreExpiry(target *clusterConn) error {
	return target.scan(func(keys []string) error {
		times, err := target.each("PEXPIRETIME", keys)
		if err != nil {
			return err
		}
		var requests []request
		for i, at := range times {
			if at.Int >= postponementMs && at.Int < 2*postponementMs {
				requests = append(requests, keyRequest("PEXPIREAT", keys[i], strconv.FormatInt(at.Int-postponementMs, 10)))
			}
		}
		_, err = target.do(requests)
		return err
	})
}
