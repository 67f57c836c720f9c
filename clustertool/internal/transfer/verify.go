package transfer

import (
	"context"
	"fmt"

	"github.com/slotd/slotd/clustertool/internal/progress"
)

const maxNamedKeys = 5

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
		// A key that expires between the two readings differs only the first time.
		for range 2 {
			if keys, err = differing(source, target, keys); err != nil {
				return err
			}
		}
		count += len(keys)
		examples = append(examples, keys[:min(len(keys), maxNamedKeys-len(examples))]...)
		return nil
	}
	err = source.scan(func(keys []string) error {
		defer meter.Add(int64(len(keys)), 0)
		return compare(keys)
	})
	if err != nil {
		return 0, err
	}
	err = target.scan(func(keys []string) error {
		found, err := source.each("EXISTS", keys)
		if err != nil {
			return err
		}
		var extra []string
		for i, key := range keys {
			if found[i].Int == 0 {
				extra = append(extra, key)
			}
		}
		return compare(extra)
	})
	if err != nil {
		return 0, err
	}
	if count > 0 {
		return 0, fmt.Errorf("the copy differs from the source in %d of its keys, such as %.100q: was either written to after the cut-over?", count, examples)
	}
	return target.everywhere("DBSIZE")
}

func differing(source, target *clusterConn, keys []string) (different []string, err error) {
	want, err := digests(source, keys)
	if err != nil {
		return nil, err
	}
	got, err := digests(target, keys)
	if err != nil {
		return nil, err
	}
	for i, key := range keys {
		if got[i].sum != want[i].sum {
			different = append(different, key)
		}
	}
	return different, nil
}
