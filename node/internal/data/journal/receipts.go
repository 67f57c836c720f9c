package journal

import "sync/atomic"

// Receipts says which of a primary's writes it may acknowledge, for one unbroken
// time in office. It is safe for concurrent use.
type Receipts struct {
	// Issued is how far the journal was when the primary last knew that it could answer for it.
	Issued Watermark
	closed atomic.Bool
}

// Close says that no more will be issued, and wakes those who wait.
func (r *Receipts) Close() {
	r.closed.Store(true)
	r.Issued.Interrupt()
}

// Closed reports whether Close has been called.
func (r *Receipts) Closed() bool { return r.closed.Load() }

// Notify calls wake when pos has its receipt or never will, as Watermark.Notify does.
func (r *Receipts) Notify(pos Position, wake func()) (cancel func()) {
	cancel = r.Issued.Notify(pos, wake)
	if r.Closed() { // perhaps just too early to interrupt this wait
		wake()
	}
	return cancel
}
