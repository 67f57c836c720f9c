package hll

import (
	"encoding/binary"
	"fmt"
	"math"
)

// SelfTest counts a fixed series of elements with a dense and a sparse sketch,
// and checks at each power of ten that they agree and are near the truth.
func SelfTest(sparseMaxBytes int) error {
	const elements, standardError = 100_000, 1.04 / 128
	sparse := New()
	dense, err := New().Dense()
	if err != nil {
		return err
	}
	var element [8]byte
	for n, checkpoint := 1, 1; n <= elements; n++ {
		binary.LittleEndian.PutUint64(element[:], uint64(n))
		for _, s := range []*Sketch{&sparse, &dense} {
			if *s, _, err = s.Add(element[:], sparseMaxBytes); err != nil {
				return err
			}
		}
		if n < checkpoint {
			continue
		}
		checkpoint *= 10
		want, _ := dense.Count() // only a sparse sketch can be corrupt
		if got, err := sparse.Count(); err != nil || got != want {
			return fmt.Errorf("the encodings disagree on %d elements: %d and %d", n, got, want)
		}
		if math.Abs(float64(want)-float64(n)) > math.Ceil(6*standardError*float64(n)) {
			return fmt.Errorf("%d elements are counted as %d", n, want)
		}
	}
	return nil
}
