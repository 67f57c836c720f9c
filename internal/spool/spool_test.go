package spool

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func randomBytes(length int) []byte {
	data := make([]byte, length)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // never fails
	return data
}

func TestBytesKeepTheirOrderThroughMemoryAndFiles(t *testing.T) {
	dir := t.TempDir()
	s := New(Options{Dir: dir, OnDiskFailure: func(err error) { t.Error(err) }})
	defer s.Close()
	s.files.segmentBytes = 1 << 20
	random, data := rand.New(rand.NewPCG(1, 2)), randomBytes(40<<20)
	var got bytes.Buffer
	mostFiles := 0
	for rest := data; len(rest) > 0; {
		n := min(len(rest), random.IntN(2*memoryBytes))
		if _, err := s.Write(rest[:n]); err != nil {
			t.Fatal(err)
		}
		rest, mostFiles = rest[n:], max(mostFiles, len(s.files.segments))
		if _, err := io.CopyN(&got, s, min(s.Len(), random.Int64N(3*memoryBytes))); err != nil {
			t.Fatal(err)
		}
		if names, _ := os.ReadDir(dir); len(names) > 0 || s.memory.unread > memoryBytes {
			t.Fatalf("the spool has %d bytes in memory, and the files %v", s.memory.unread, names)
		}
	}
	s.Finish()
	if _, err := io.Copy(&got, s); err != nil || !bytes.Equal(got.Bytes(), data) {
		t.Errorf("read %d of %d bytes, or other bytes: %v", got.Len(), len(data), err)
	}
	if mostFiles < 2 || len(s.files.segments) > 0 {
		t.Errorf("there were at most %d files, and %d are left", mostFiles, len(s.files.segments))
	}
}

func TestTheLimitIsOnWhatIsUnread(t *testing.T) {
	s := New(Options{Limit: 10})
	defer s.Close()
	for range 3 {
		if _, err := s.Write(make([]byte, 10)); err != nil {
			t.Fatal(err)
		}
		if _, err := s.Write([]byte{0}); !errors.Is(err, ErrFull) {
			t.Fatalf("got %v", err)
		}
		_, _ = io.CopyN(io.Discard, s, 10)
	}
}

func TestWithoutADiskTheWriterWaitsForTheReader(t *testing.T) {
	data, missing := randomBytes(3*memoryBytes), filepath.Join(t.TempDir(), "missing")
	failed := make(chan error, 1)
	options := Options{Dir: missing, OnDiskFailure: func(err error) { failed <- err }}
	write := func(s *Spool) <-chan error {
		written := make(chan error, 1)
		go func() {
			_, err := s.Write(data)
			s.Finish()
			written <- err
		}()
		if err := <-failed; !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("the disk failed with %v", err)
		}
		return written
	}

	s := New(options)
	write(s)
	if got, err := io.ReadAll(s); err != nil || !bytes.Equal(got, data) {
		t.Errorf("read %d of %d bytes, or other bytes: %v", len(got), len(data), err)
	}

	s = New(options)
	written := write(s)
	if s.Close(); !errors.Is(<-written, ErrClosed) {
		t.Error("closing did not end the write")
	}

	options.Patience = time.Millisecond
	if err := <-write(New(options)); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("with no reader: %v", err)
	}
}
