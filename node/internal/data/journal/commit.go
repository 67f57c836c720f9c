package journal

import "slices"

// A Barrier decides when the replies to writes may be sent.
type Barrier interface {
	// Admit is Commit for one barrier. It runs on the event loops, so it must
	// not wait for a disk to sync or for the network.
	Admit(pos Position) (*Watermark, error)
}

// Commit ends a batch of appends, the last of which returned pos. It hands
// them to the barriers and wakes the readers, and tells what to do with the
// batch's replies:
//
//   - nil, nil: send them.
//   - a watermark: hold them, ask it to Notify at pos, and then Commit again.
//   - an error: the writes took place but cannot be promised, so the client
//     must get the error, whose text starts with its code, in their place.
func (j *Journal) Commit(pos Position) (wait *Watermark, err error) {
	for _, b := range *j.barriers.Load() {
		w, refusal := b.Admit(pos)
		if wait == nil {
			wait = w
		}
		if err == nil {
			err = refusal
		}
	}
	if j.waiting.Load() {
		j.wakeReaders()
	}
	if err != nil {
		return nil, err
	}
	return wait, nil
}

// AddBarrier makes every later Commit consult b.
func (j *Journal) AddBarrier(b Barrier) {
	j.mu.Lock()
	defer j.mu.Unlock()
	barriers := append(slices.Clone(*j.barriers.Load()), b)
	j.barriers.Store(&barriers)
}

func (j *Journal) wakeReaders() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.waiting.Store(false)
	for _, r := range j.readers {
		if r.waiting {
			r.wakeLocked()
		}
	}
}
