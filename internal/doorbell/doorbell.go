// Package doorbell wakes a goroutine through a channel that has room for one.
package doorbell

// Ring wakes whoever waits on the channel, now or later. It never blocks, and
// rings that nobody has heard yet count as one.
func Ring(bell chan<- struct{}) {
	select {
	case bell <- struct{}{}:
	default:
	}
}
