package list

import "github.com/slotd/slotd/node/internal/data/types/internal/packed"

// delete removes n elements from an index on.
func (l *chain) delete(index, n int) {
	for n > 0 {
		path, c, i := l.tree.Locate(index)
		taken := min(n, c.count()-i)
		n -= taken
		if taken == c.count() {
			l.unlink(path, c)
			continue
		}
		c = l.edit(c)
		r, from := c.run(), c.seek(i)
		c.delete(from, r.Skip(from, taken))
		l.commit(path, c, -taken)
	}
	// The chunks at the ends are left alone: they are about to drain or refill.
	if index > 0 && index < l.tree.Len() {
		l.compactAt(index - 1)
		l.compactAt(index)
	}
}

// pop is List.Pop, and reports whether the element was taken.
func (l *chain) pop(end End, digits *packed.Digits, take func(element []byte) bool) bool {
	path, c, _ := l.tree.Locate(end.Index(0, l.tree.Len()))
	r := packed.Run{Payloads: c.payloads.bytes(), Tags: c.tags.bytes()}
	from, to := endElement(&r, end)
	if element, _ := r.Text(from, digits); !take(element) {
		return false
	}
	if len(r.Tags) == 1 {
		l.unlink(path, c)
	} else {
		c = l.edit(c)
		c.delete(from, to)
		l.commit(path, c, -1)
	}
	return true
}

// remove deletes up to limit occurrences of an element, starting from an end,
// and returns their number.
func (l *chain) remove(it *packed.Item, limit int, from End) (removed int) {
	for passed := 0; passed < l.tree.Len() && removed < limit; {
		path, c, _ := l.tree.Locate(from.Index(passed, l.tree.Len()))
		r := c.run()
		skipped, n := planRemoval(&r, it, limit-removed, from)
		removed += n
		passed += c.count() - n
		switch n {
		case 0:
		case c.count():
			l.unlink(path, c)
		default:
			c = l.edit(c)
			r = c.run()
			c.delete(r.Remove(it, skipped, n), r.End())
			l.commit(path, c, -n)
			l.compactBehind(from.Index(passed-1, l.tree.Len()), from)
		}
	}
	return removed
}

// compactAt merges the chunk that holds an index with a neighbour, or trims it, if
// it has become sparse.
func (l *chain) compactAt(index int) {
	l.merge(index, Tail)
	l.compactBehind(index, Head)
}

// compactBehind is compactAt that looks only at the neighbour towards one end.
func (l *chain) compactBehind(index int, towards End) {
	l.merge(index, towards)
	if path, c, _ := l.tree.Locate(index); c.used() < c.room()/3 {
		c = l.edit(c)
		c.trim()
		l.commit(path, c, 0)
	}
}

func (l *chain) merge(index int, towards End) {
	_, c, i := l.tree.Locate(index)
	boundary := index - i
	if towards == Tail {
		boundary += c.count()
	}
	if boundary == 0 || boundary == l.tree.Len() {
		return
	}
	path, low, _ := l.tree.Locate(boundary - 1)
	highPath, high, _ := l.tree.Locate(boundary)
	if low.payloads.len()+high.payloads.len() > chunkBytes/2 || low.count()+high.count() > chunkElements/2 {
		return
	}
	low = l.edit(low)
	low.append(high.run())
	l.commit(path, low, high.count())
	l.unlink(highPath, high)
}
