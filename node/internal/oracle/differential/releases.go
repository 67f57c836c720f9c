package differential

import (
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/oracle/wire"
)

// slotd follows Redis 7.2, and the reference may be 7.0. This file is the whole
// list of differences that the comparison forgives. The workload steers clear of
// three more, which transcripts cover: the encodings that OBJECT reports, ZRANK
// WITHSCORE, and reads that create a consumer without delivering to it.

// sameDouble reports whether got and want are one number, which 7.2 prints in its
// shortest form and 7.0 in 17 digits.
func sameDouble(got, want string) bool {
	f, err := strconv.ParseFloat(want, 64)
	return err == nil && want == strconv.FormatFloat(f, 'g', 17, 64) && got == string(number.AppendFloat(nil, f))
}

// fieldsNewIn72 are those that XINFO has gained.
func fieldsNewIn72() []string { return []string{"inactive", "active-time"} }

// differsByRelease reports whether got is 7.2's reply where want is 7.0's.
func differsByRelease(args []string, got, want wire.Reply) bool {
	switch name := args[0]; {
	case got.Kind == wire.Error && want.Kind == wire.Error:
		return rewordedError(args, got.Text, want.Text)
	case strings.HasPrefix(name, "Z"), strings.HasPrefix(name, "BZ"):
		return sameScores(got, want)
	}
	return false
}

func sameScores(got, want wire.Reply) bool {
	return got.Kind == want.Kind && (got.Text == want.Text || sameDouble(got.Text, want.Text)) &&
		slices.EqualFunc(got.Elements, want.Elements, sameScores)
}

func rewordedError(args []string, got, want string) bool {
	switch want {
	case "ERR timeout is negative": // 7.0 lets a huge timeout overflow
		return got == "ERR timeout is out of range" && slices.ContainsFunc(args, func(arg string) bool { return len(arg) > 15 })
	case "ERR Unbalanced XREAD list of streams: for each stream key an ID or '$' must be specified.":
		return got == strings.Replace(want, "XREAD", "'xread'", 1)
	}
	return false
}
