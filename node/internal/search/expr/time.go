package expr

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Times are Unix seconds, in UTC.

func timeFunction(name string) function {
	const day = 24 * time.Hour
	switch name {
	case "minute":
		return ofTime(func(t time.Time) int64 { return t.Truncate(time.Minute).Unix() })
	case "hour":
		return ofTime(func(t time.Time) int64 { return t.Truncate(time.Hour).Unix() })
	case "day":
		return ofTime(func(t time.Time) int64 { return t.Truncate(day).Unix() })
	case "month":
		return ofTime(func(t time.Time) int64 { return t.Truncate(day).AddDate(0, 0, 1-t.Day()).Unix() })
	case "year":
		return ofTime(func(t time.Time) int64 { return int64(t.Year()) })
	case "dayofweek":
		return ofTime(func(t time.Time) int64 { return int64(t.Weekday()) })
	case "dayofmonth":
		return ofTime(func(t time.Time) int64 { return int64(t.Day()) })
	case "dayofyear":
		return ofTime(func(t time.Time) int64 { return int64(t.YearDay() - 1) })
	case "monthofyear":
		return ofTime(func(t time.Time) int64 { return int64(t.Month() - 1) })
	case "timefmt":
		return function{1, 2, 0, formatTime}
	case "parsetime":
		return function{2, 2, 2, parseTime}
	}
	return function{}
}

func timeOf(v Value) (_ time.Time, ok bool) {
	const farthest = 1 << 55
	f, ok := v.Float()
	return time.Unix(int64(f), 0).UTC(), ok && f > -farthest && f < farthest
}

func ofTime(part func(time.Time) int64) function {
	return total(1, 0, func(args []Value) Value {
		if t, ok := timeOf(args[0]); ok && t.Unix() >= 0 {
			return NumberOf(float64(part(t)))
		}
		return Value{Kind: Null}
	})
}

// layouts has Go's layouts for the conversions of strftime.
var layouts = map[byte]string{
	'Y': "2006", 'y': "06", 'm': "01", 'd': "02", 'e': "_2", 'j': "002", 'H': "15", 'I': "03", 'M': "04", 'S': "05", 'p': "PM",
	'a': "Mon", 'A': "Monday", 'b': "Jan", 'h': "Jan", 'B': "January", 'z': "-0700", 'Z': "MST", '%': "%", 'n': "\n", 't': "\t",
	'F': "2006-01-02", 'T': "15:04:05", 'R': "15:04", 'D': "01/02/06", 'c': time.ANSIC,
}

// convert replaces each conversion of a format.
func convert(format string, replace func(conversion byte) string) (string, error) {
	const maxFormatBytes = 1024
	if len(format) > maxFormatBytes {
		return "", fmt.Errorf("A time format cannot exceed %d bytes", maxFormatBytes)
	}
	var out []byte
	for i := 0; i < len(format); i++ {
		if format[i] != '%' || i+1 == len(format) {
			out = append(out, format[i])
			continue
		}
		i++
		replacement := replace(format[i])
		if replacement == "" {
			return "", fmt.Errorf("The time conversion %q is not supported", format[i-1:i+1])
		}
		out = append(out, replacement...)
	}
	return string(out), nil
}

func formatTime(args []Value) (Value, error) {
	t, ok := timeOf(args[0])
	if !ok {
		return Value{Kind: Null}, nil
	}
	format := "%FT%TZ"
	if len(args) > 1 {
		format = args[1].String()
	}
	formatted, err := convert(format, func(conversion byte) string {
		switch conversion {
		case 's':
			return strconv.FormatInt(t.Unix(), 10)
		case 'w':
			return strconv.Itoa(int(t.Weekday()))
		}
		return t.Format(layouts[conversion])
	})
	return StringOf(formatted), err
}

func parseTime(args []Value) (Value, error) {
	layout, err := convert(args[1].Text, func(conversion byte) string { return layouts[conversion] })
	if t, parseErr := time.Parse(layout, strings.TrimSpace(args[0].Text)); parseErr == nil {
		return NumberOf(float64(t.Unix())), err
	}
	return Value{Kind: Null}, err
}
