package list

// delete removes n elements from an index on.
func (l *chain) delete(index, n int) {
	for n > 0 {
		path, c, i := l.tree.Locate(index)
		taken := min(n, c.count-i)
		n -= taken
		if taken == c.count {
			l.unlink(path, c)
			continue
		}
		c = l.edit(c)
		c.close(c.run().offset(i, c.count), c.run().offset(i+taken, c.count))
		l.commit(path, c, -taken)
	}
	// The chunks at the ends are left alone: they are about to drain or refill.
	if index > 0 && index < l.tree.Len() {
		l.compactAt(index - 1)
		l.compactAt(index)
	}
}

// remove deletes up to limit occurrences of an element, starting from an end,
// and returns their number.
func (l *chain) remove(e *element, limit int, from End) (removed int) {
	for passed := 0; passed < l.tree.Len() && removed < limit; {
		path, c, _ := l.tree.Locate(from.Index(passed, l.tree.Len()))
		total := c.run().occurrences(e)
		n := min(total, limit-removed)
		removed += n
		passed += c.count - n
		switch n {
		case 0:
		case c.count:
			l.unlink(path, c)
		default:
			c = l.edit(c)
			c.close(c.run().remove(e, n, total, from), c.used())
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
	if path, c, _ := l.tree.Locate(index); c.used() < cap(c.buffer)/3 {
		c = l.edit(c)
		c.trim()
		l.commit(path, c, 0)
	}
}

func (l *chain) merge(index int, towards End) {
	_, c, i := l.tree.Locate(index)
	boundary := index - i
	if towards == Tail {
		boundary += c.count
	}
	if boundary == 0 || boundary == l.tree.Len() {
		return
	}
	path, low, _ := l.tree.Locate(boundary - 1)
	highPath, high, _ := l.tree.Locate(boundary)
	if low.used()+high.used() > chunkBytes/2 {
		return
	}
	low = l.edit(low)
	copy(low.open(low.used(), high.used()), high.run())
	l.commit(path, low, high.count)
	l.unlink(highPath, high)
}
