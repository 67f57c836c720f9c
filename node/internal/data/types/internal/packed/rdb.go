package packed

import "github.com/slotd/slotd/internal/rdb"

// WriteStrings writes each item as a string, without making text of the integers.
func (r *Run) WriteStrings(w *rdb.Writer) {
	payloads := r.Payloads
	for _, tag := range r.Tags {
		if isInteger(tag) {
			w.Int(decodeInt(tag, payloads))
			payloads = payloads[payloadSizes[tag]:]
			continue
		}
		text, size := Decode(tag, payloads, nil)
		w.String(text)
		payloads = payloads[size:]
	}
}
