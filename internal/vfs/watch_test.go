package vfs_test

import (
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/slotd/slotd/internal/vfs"
)

// frozenLocks is a disk on which a lock is released only once thaw is closed.
type frozenLocks struct {
	vfs.FS
	thaw     chan struct{}
	released int
}

func (f *frozenLocks) Lock(string) (io.Closer, error) { return f, nil }

func (f *frozenLocks) Close() error {
	<-f.thaw
	f.released++
	return nil
}

func TestALockOnAHungDiskIsGivenUpAndReleasedLater(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := &frozenLocks{thaw: make(chan struct{})}
		watch := vfs.NewWatch(disk, func() time.Duration { return time.Second })
		defer watch.GiveUp()()
		lock, err := watch.Lock("lock")
		if err != nil {
			t.Fatal(err)
		}
		time.AfterFunc(time.Minute, func() { close(disk.thaw) })
		if err := lock.Close(); !errors.Is(err, vfs.ErrHung) {
			t.Errorf("got %v", err)
		}
		time.Sleep(2 * time.Minute)
		if synctest.Wait(); disk.released != 1 {
			t.Errorf("it was released %d times", disk.released)
		}
	})
}
