package transfer

import (
	"context"
	"fmt"
	"time"

	"github.com/slotd/slotd/clustertool/internal/progress"
)

const (
	maxNamedKeys = 5
	// Fields that expire within fieldHorizon are not compared, as some would do so between any two readings.
	fieldHorizon = 30 * time.Second
)

// Verify compares every key of two data sets that nobody writes to: its type,
// content and expiry time. It returns how many keys the copy has.
func Verify(ctx context.Context, original, duplicate Servers, meter *progress.Meter) (int64, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	source, err := original.connect(ctx)
	if err != nil {
		return 0, err
	}
	target, err := duplicate.connect(ctx)
	if err != nil {
		return 0, err
	}

	var count int
	var examples []string
	compare := func(keys []string) (err error) {
		if keys, _, err = differingTwice(source, target, keys); err != nil {
			return err
		}
		count += len(keys)
		examples = append(examples, keys[:min(len(keys), maxNamedKeys-len(examples))]...)
		return nil
	}
	if err := eachDatabase(func() error { return scanBoth(source, target, meter, compare) }, source, target); err != nil {
		return 0, err
	}
	if count > 0 {
		return 0, fmt.Errorf("the copy differs from the source in %d of its keys, such as %.100q: was either written to after the cut-over?", count, examples)
	}
	return target.countKeys()
}

// differingTwice reads again what differs, since a key that expires between the two readings differs only the first time.
// alike has the keys that agree as far as a digest goes, where that leaves something out.
func differingTwice(source, target *clusterConn, keys []string) (different, alike []string, _ error) {
	for range 2 {
		horizon := time.Now().Add(fieldHorizon).UnixMilli()
		want, err := digests(source, keys, horizon)
		if err != nil {
			return nil, nil, err
		}
		got, err := digests(target, keys, horizon)
		if err != nil {
			return nil, nil, err
		}
		keys = nil
		for i, d := range got {
			// A server that converts a module's value, as slotd does RedisBloom's, dumps other fields.
			converted := d.module != 0 && d.module != want[i].module && d.outline == want[i].outline
			if d.sum != want[i].sum && !converted {
				keys = append(keys, d.key)
			} else if converted || d.partial || want[i].partial {
				alike = append(alike, d.key)
			}
		}
	}
	return keys, alike, nil
}
