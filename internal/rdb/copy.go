package rdb

// CopyKey writes the key that r is placed at, with its value as it is encoded there.
// The file that r reads is one of slotd's, and of no later version than w's.
func (w *Writer) CopyKey(r *Reader) error {
	w.startKey(r.record.DB, r.record.Key, r.code, r.record.ExpireAtMs)
	if r.record.Type == Module {
		w.StartModule(r.module)
	}
	in := &r.in
	in.tap, in.tapped = w, in.at
	r.skipValue()
	in.drainTap()
	if in.tap = nil; in.err != nil {
		return in.err
	}
	return w.err
}

// drainTap passes on the bytes that have been consumed.
func (in *input) drainTap() {
	if in.tap != nil && in.err == nil {
		in.tap.raw(in.buf[in.tapped:in.at])
		in.tap.flushIfFull()
		in.tapped = 0
	}
}
