package journal

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
)

func follow(t testing.TB, j *Journal, from Position, limit int64) *Reader {
	t.Helper()
	r, err := j.NewReader(from, limit)
	if err != nil {
		t.Fatalf("NewReader(%d): %v", from, err)
	}
	return r
}

func drain(t testing.TB, r *Reader) string {
	t.Helper()
	var all []byte
	for {
		p, err := r.Peek()
		if err != nil {
			t.Fatal(err)
		}
		if len(p) == 0 {
			return string(all)
		}
		all = append(all, p...)
		r.Advance(len(p))
	}
}

func selectOf(db int) string { return string(AppendSelect(nil, db)) }

func TestSelectsOnlyWhenTheDatabaseChanges(t *testing.T) {
	j := New()
	r := follow(t, j, 0, Unlimited)
	j.Append(0, []byte("a"))
	j.Append(NoDB, []byte("b"))
	j.Append(0, []byte("c"))
	j.Append(12, []byte("d"))
	j.Boundary()
	end := j.Append(12, []byte("e"))
	twelve := "*2\r\n$6\r\nSELECT\r\n$2\r\n12\r\n"
	want := selectOf(0) + "abc" + twelve + "d" + twelve + "e"
	if got := drain(t, r); got != want || end != Position(len(want)) {
		t.Fatalf("got %q ending at %d, want %q", got, end, want)
	}
}

func TestActiveOnlyWhileSomeoneListens(t *testing.T) {
	j := New()
	expect := func(want bool, when string) {
		t.Helper()
		if j.Active() != want {
			t.Fatalf("%s: Active is %v", when, !want)
		}
	}
	expect(false, "new")
	r := follow(t, j, 0, Unlimited)
	expect(true, "with a reader")
	r.Close()
	expect(false, "after Close")
	j.SetBacklog(10)
	expect(true, "with a backlog")
	j.SetReplicating(true)
	expect(false, "replicating")
}

func TestReplicatingKeepsThePrimarysOffsets(t *testing.T) {
	j := New()
	old := follow(t, j, 0, Unlimited)
	j.SetReplicating(true)
	j.Reset(1000, 3)
	if _, err := old.Peek(); !errors.Is(err, ErrReset) {
		t.Fatalf("reader of the old history: %v", err)
	}
	r := follow(t, j, 1000, Unlimited)
	j.Append(0, []byte("local"))
	j.AppendReplicated(5, []byte("remote"))
	if pos, db := j.Boundary(); pos != 1006 || db != 5 {
		t.Fatalf("Boundary is %d in db %d", pos, db)
	}
	j.SetReplicating(false)
	j.Append(5, []byte("promoted"))
	if got, want := drain(t, r), "remote"+selectOf(5)+"promoted"; got != want {
		t.Fatalf("got %q, want %q", got, want)
	}
}

func TestBacklogHoldsItsSize(t *testing.T) {
	const size = 3*chunkBytes + 17
	j := New()
	j.SetBacklog(size)
	var all []byte
	for i := range 200_000 {
		p := fmt.Appendf(nil, "%d,", i)
		all = append(all, p...)
		j.Append(NoDB, p)
	}
	first, end := j.Retained()
	if end-first != size || j.MemoryBytes() > size+3*chunkBytes {
		t.Fatalf("holds %d to %d in %d bytes", first, end, j.MemoryBytes())
	}
	for _, from := range []Position{first - 1, end + 1} {
		if _, err := j.NewReader(from, Unlimited); !errors.Is(err, ErrNotHeld) {
			t.Fatalf("NewReader(%d): %v", from, err)
		}
	}
	if drain(t, follow(t, j, first, Unlimited)) != string(all[first:]) {
		t.Fatal("the backlog differs from what was appended")
	}
}

func TestSlowReaderIsCutOffAndItsBytesStayIntact(t *testing.T) {
	j := New()
	r := follow(t, j, 0, 2*chunkBytes)
	j.Append(NoDB, []byte("first"))
	peeked, _ := r.Peek()
	for range 100 {
		j.Append(NoDB, make([]byte, chunkBytes))
	}
	if _, err := r.Peek(); !errors.Is(err, ErrTooSlow) {
		t.Fatalf("Peek: %v", err)
	}
	if string(peeked) != "first" || j.MemoryBytes() > 5*chunkBytes {
		t.Fatalf("peeked %q; the journal holds %d bytes", peeked, j.MemoryBytes())
	}
}

func TestReaderSeesConcurrentWritersInOrder(t *testing.T) {
	const writers, each = 4, 5000
	j := New()
	r := follow(t, j, 0, Unlimited)
	var wg sync.WaitGroup
	for w := range writers {
		wg.Go(func() {
			for i := range each {
				line := fmt.Appendf(nil, "%d %d %s\n", w, i, strings.Repeat("x", i%90))
				if _, err := j.Commit(j.Append(NoDB, line)); err != nil {
					t.Error(err)
				}
			}
		})
	}
	var all []byte
	for lines := 0; lines < writers*each; {
		<-r.Ready()
		more := drain(t, r)
		lines += strings.Count(more, "\n")
		all = append(all, more...)
	}
	wg.Wait()
	var next [writers]int
	for line := range bytes.Lines(all) {
		w := int(line[0] - '0')
		if want := fmt.Sprintf("%d %d %s\n", w, next[w], strings.Repeat("x", next[w]%90)); string(line) != want {
			t.Fatalf("got %q, want %q", line, want)
		}
		next[w]++
	}
}

func TestSteadyAppendsDoNotAllocate(t *testing.T) {
	j := New()
	j.SetBacklog(1 << 20)
	command := make([]byte, 100)
	burst := func() {
		for i := range 20_000 {
			_, _ = j.Commit(j.Append(i%2, command))
		}
	}
	if allocs := testing.AllocsPerRun(3, burst); allocs != 0 {
		t.Fatalf("%v allocations a burst", allocs)
	}
}

func BenchmarkAppend(b *testing.B) {
	j := New()
	j.SetBacklog(1 << 20)
	command := make([]byte, 64)
	for b.Loop() {
		j.Append(0, command)
	}
}
