package snapshot

import (
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/bloom"
)

func readBloom(r *rdb.Reader) (types.Value, error) {
	var f *bloom.Filter
	err := r.ReadChunks(func(number int64, data []byte) (err error) {
		switch {
		case f != nil:
			return f.LoadPage(number, data)
		case number != bloom.HeaderChunk:
			return bloom.ErrBadChunk
		}
		f, err = bloom.FromHeader(data)
		return err
	})
	if err != nil {
		return types.Value{}, err
	}
	return types.Value{Kind: types.Bloom, Object: f}, nil
}
