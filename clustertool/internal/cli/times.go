package cli

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/archive"
)

var daysThenRest = regexp.MustCompile(`^(\d{1,5})d(.*)$`)

// parseLength reads a positive length of time, such as 90s, 1h30m or 7d.
func parseLength(text string) (length time.Duration, ok bool) {
	if parts := daysThenRest.FindStringSubmatch(text); parts != nil {
		days, _ := strconv.Atoi(parts[1])
		if length, text = time.Duration(days)*24*time.Hour, parts[2]; text == "" {
			return length, length > 0
		}
	}
	rest, err := time.ParseDuration(text)
	return length + rest, err == nil && rest >= 0 && rest < math.MaxInt64-length && length+rest > 0
}

// lengthFlag is the value of a flag that parseLength reads.
type lengthFlag time.Duration

func (l *lengthFlag) Type() string { return "LENGTH" }

func (l *lengthFlag) String() string {
	if *l == 0 {
		return ""
	}
	return time.Duration(*l).String()
}

func (l *lengthFlag) Set(text string) error {
	length, ok := parseLength(text)
	if *l = lengthFlag(length); !ok {
		return errors.New("give a length of time, such as 30m, 6h or 7d")
	}
	return nil
}

// timeFlag is the value of --since or --until, in Unix milliseconds. It is 0 until it is set.
type timeFlag int64

func (f *timeFlag) Type() string { return "TIME" }

func (f *timeFlag) String() string {
	if *f == 0 {
		return ""
	}
	return archive.FormatTime(int64(*f))
}

// Set rounds up, since a write's time is that of the millisecond which it began in.
func (f *timeFlag) Set(text string) error {
	moment, err := time.Parse(time.RFC3339, strings.ToUpper(text))
	if before, isRelative := strings.CutSuffix(text, "ago"); isRelative {
		if length, ok := parseLength(strings.ReplaceAll(before, " ", "")); ok {
			moment, err = time.Now().Add(-length), nil
		}
	}
	if err != nil {
		return errors.New(`give a time such as 2027-01-02T14:03:00Z or 2027-01-02T15:03:00.250+01:00, or "10m ago"`)
	}
	*f = timeFlag(max(1, moment.Add(time.Millisecond-1).UnixMilli()))
	return nil
}
