package differential

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/testkit/oracle/wire"
)

// slotd follows later releases, and the reference may be 7.0. This file is the whole
// list of differences that the comparison forgives. The workload steers clear of
// four more, which transcripts cover: the encodings that OBJECT reports, ZRANK
// WITHSCORE, XSETID below a deleted entry, and reads that create a consumer
// without delivering to it.

// asOf72 returns the reply that Redis 7.2 gives where 7.0 gives r.
func asOf72(args []string, r wire.Reply) wire.Reply {
	switch {
	case r.Kind == wire.Error:
		r.Text = errorAsOf72(args, r.Text)
	case strings.HasPrefix(args[0], "Z") || strings.HasPrefix(args[0], "BZ"):
		return r.Rewrite(func(part wire.Reply) wire.Reply {
			if part.Kind != wire.Integer {
				part.Text = scoreAsOf72(part.Text)
			}
			return part
		})
	}
	return r
}

// scoreAsOf72 gives the shortest form of a double that is printed in 17 digits, as
// 7.0 does with most, or in more than it needs, as 7.4 does with a few.
func scoreAsOf72(text string) string {
	if f, err := strconv.ParseFloat(text, 64); err == nil && (text == strconv.FormatFloat(f, 'g', 17, 64) || isLongIn74(text, f)) {
		return string(number.AppendFloat(nil, f))
	}
	return text
}

func isLongIn74(text string, f float64) bool {
	digits, _, _ := strings.Cut(strings.TrimPrefix(text, "-"), "e")
	padded := math.Abs(f) >= 1e19 && strings.HasSuffix(digits, "000")
	return (padded || strings.Contains(digits, ".")) && len(strings.Trim(strings.Replace(digits, ".", "", 1), "0")) >= 16
}

// isCheckedSoonerIn74 reports whether Redis 7.4 has refused the arguments of a command
// where 7.2 answers first that the key is missing or of another type.
func isCheckedSoonerIn74(args []string, got, want wire.Reply) bool {
	sooner := (args[0] == "BITPOS" || args[0] == "BITCOUNT") && want.Kind == wire.Error && strings.HasPrefix(want.Text, "ERR ")
	return sooner && (strings.HasPrefix(got.Text, "WRONGTYPE") || got.Kind == wire.Integer && got.Int() <= 0)
}

// isValkeyForm reports whether slotd has accepted BITCOUNT with a start and no end, which Redis refuses.
func isValkeyForm(args []string, got, want wire.Reply) bool {
	return args[0] == "BITCOUNT" && len(args) == 3 && got.Kind == wire.Integer && want.Text == "ERR syntax error"
}

func errorAsOf72(args []string, text string) string {
	switch {
	case text == "ERR timeout is negative" && slices.ContainsFunc(args, overflowsClock):
		return "ERR timeout is out of range"
	case strings.HasPrefix(text, "ERR Unbalanced XREAD "):
		return strings.Replace(text, "XREAD", "'xread'", 1)
	}
	return text
}

func overflowsClock(seconds string) bool {
	f, _ := strconv.ParseFloat(seconds, 64)
	return f*1000 >= math.MaxInt64
}

// IsFaultyIn74 reports whether Redis 7.4.1 may answer a command wrongly: it takes a negative
// offset into a large sorted set for a real one, and cuts an index into a small list to 32 bits.
func IsFaultyIn74(args []string) bool {
	if args[0] == "LSET" || args[0] == "LINDEX" {
		return len(args) > 2 && len(args[2]) >= len("2147483648")
	}
	limit := slices.IndexFunc(args, func(arg string) bool { return strings.EqualFold(arg, "LIMIT") })
	return strings.HasPrefix(args[0], "Z") && limit > 0 && limit+1 < len(args) && strings.HasPrefix(args[limit+1], "-")
}

// isNewField reports whether XINFO has gained a field of that name since 7.0.
func isNewField(name string) bool {
	return name == "inactive" || name == "active-time" || strings.HasPrefix(name, "idmp-") || strings.HasPrefix(name, "iids-") || name == "pids-tracked"
}
