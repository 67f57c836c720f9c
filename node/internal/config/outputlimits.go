package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// OutputLimit bounds the replies that may wait for one client. The client is
// disconnected at Hard bytes, or after SoftFor above Soft. Zero is no limit.
type OutputLimit struct {
	Hard, Soft int64
	SoftFor    time.Duration
}

// SoftClock is when a client's output went over its soft limit, or zero.
type SoftClock time.Time

// Running reports whether the output was over the limit when it was last seen.
func (c *SoftClock) Running() bool { return !time.Time(*c).IsZero() }

// RunsOut notes how many bytes are waiting, and reports whether too many have for too long.
func (c *SoftClock) RunsOut(limit OutputLimit, waiting int64) bool {
	switch {
	case limit.Soft == 0 || waiting <= limit.Soft:
		*c = SoftClock{}
	case !c.Running():
		*c = SoftClock(time.Now())
	default:
		return time.Since(time.Time(*c)) > limit.SoftFor
	}
	return false
}

// OutputLimits holds the limit of each class of client.
type OutputLimits struct {
	Normal, Replica, PubSub OutputLimit
}

func (l *OutputLimits) class(name string) *OutputLimit {
	switch strings.ToLower(name) {
	case "normal":
		return &l.Normal
	case "replica", "slave":
		return &l.Replica
	case "pubsub":
		return &l.PubSub
	}
	return nil
}

// outputLimits changes only the classes that the text names.
var outputLimits = codec[OutputLimits]{
	syntax:    "class, hard size, soft size, seconds",
	manyWords: true,
	parse: func(dst *OutputLimits, text string) error {
		words := strings.Fields(text)
		if len(words) == 0 || len(words)%4 != 0 {
			return errors.New("Wrong number of arguments in buffer limit configuration.")
		}
		limits := *dst
		for group := range slices.Chunk(words, 4) {
			limit := limits.class(group[0])
			if limit == nil {
				return errors.New("Invalid client class specified in buffer limit configuration.")
			}
			var hardErr, softErr error
			limit.Hard, hardErr = parseSize(group[1])
			limit.Soft, softErr = parseSize(group[2])
			if hardErr != nil || softErr != nil || seconds(0).parse(&limit.SoftFor, group[3]) != nil {
				return errors.New("Error in hard, soft or soft_seconds setting in buffer limit configuration.")
			}
		}
		*dst = limits
		return nil
	},
	format: func(limits OutputLimits) string {
		var groups []string
		for _, class := range []string{"normal", "slave", "pubsub"} {
			limit := limits.class(class)
			groups = append(groups, fmt.Sprintf("%s %d %d %d", class, limit.Hard, limit.Soft, limit.SoftFor/time.Second))
		}
		return strings.Join(groups, " ")
	},
}
