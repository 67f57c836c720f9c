package search

import (
	"math/rand/v2"
	"strconv"
	"sync"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/search/aggregate"
	"github.com/slotd/slotd/node/internal/search/expr"
)

const (
	// MaxCursors is how many cursors of one index a node keeps.
	MaxCursors      = 128
	maxCursorBytes  = 2 * aggregate.MaxBytes // of all cursors
	maxCursorIdle   = 5 * time.Minute
	defaultPageRows = 1000
	// A cursor's number names its node above so many random bits, and fits in a double.
	cursorBits, nodeBits = 32, 20
)

const errNoCursor = engine.Error("Cursor not found")

// cursor is the rows of an aggregation that have yet to be read.
type cursor struct {
	index, user string
	columns     []aggregate.Column
	rows        []aggregate.Row
	total       int
	pageRows    int
	maxIdle     time.Duration

	bytes int64
	timer *time.Timer
}

type cursors struct {
	mu    sync.Mutex
	byID  map[int64]*cursor
	bytes int64
}

// page takes some rows.
func (c *cursor) page(n int) Table {
	table := Table{Total: c.total, Rows: make([]expr.Value, min(n, len(c.rows)))}
	for i := range table.Rows {
		pairs := make([]expr.Value, 0, 2*len(c.columns))
		for j, v := range c.rows[i] {
			if c.columns[j].All {
				pairs = append(pairs, v.List...)
			} else if v.Kind != expr.Missing {
				pairs = append(pairs, expr.StringOf(c.columns[j].Name), v)
			}
		}
		table.Rows[i] = expr.ListOf(pairs)
	}
	c.rows = c.rows[len(table.Rows):]
	return table
}

func nodeTag(nodeID string) int64 { return int64(xxh3.HashString(nodeID) % (1 << nodeBits)) }

func (s *Service) openCursor(c *cursor) (Table, error) {
	table := c.page(c.pageRows)
	if table.WithCursor = true; len(c.rows) == 0 {
		return table, nil
	}
	for _, row := range c.rows {
		c.bytes += int64(expr.Bytes(row))
	}
	open, _ := s.cursors.count(c.index)
	s.cursors.mu.Lock()
	defer s.cursors.mu.Unlock()
	if open >= MaxCursors || s.cursors.bytes+c.bytes > maxCursorBytes {
		return Table{}, engine.Error("Too many cursors allocated for index, or they hold too much memory")
	}
	for table.Cursor == 0 || s.cursors.byID[table.Cursor] != nil {
		if table.Cursor = rand.Int64N(1 << cursorBits); s.cluster != nil {
			table.Cursor |= nodeTag(s.cluster.View().Self.ID) << cursorBits
		}
	}
	if s.cursors.byID == nil {
		s.cursors.byID = map[int64]*cursor{}
	}
	id := table.Cursor
	s.cursors.byID[id], s.cursors.bytes = c, s.cursors.bytes+c.bytes
	s.engine.CursorBytes.Add(c.bytes)
	c.timer = time.AfterFunc(c.maxIdle, func() { _, _ = s.readOwnCursor(c.user, id, closeCursor) })
	return table, nil
}

// closeCursor, as a number of rows, ends a cursor. Zero stands for its own page size.
const closeCursor = -1

func (s *Service) readOwnCursor(user string, id int64, rows int) (table Table, _ error) {
	s.cursors.mu.Lock()
	defer s.cursors.mu.Unlock()
	c := s.cursors.byID[id]
	if c == nil || c.user != user {
		return table, errNoCursor
	}
	if rows > 0 {
		c.pageRows = rows
	}
	if rows != closeCursor {
		table = c.page(c.pageRows)
	}
	if table.WithCursor = true; rows != closeCursor && len(c.rows) > 0 {
		table.Cursor = id
		c.timer.Reset(c.maxIdle)
		return table, nil
	}
	c.timer.Stop()
	delete(s.cursors.byID, id)
	s.cursors.bytes -= c.bytes
	s.engine.CursorBytes.Add(-c.bytes)
	return table, nil
}

// ReadCursor returns the next rows of a cursor that any node holds. With zero rows it returns as many as before.
func (s *Service) ReadCursor(caller Caller, id int64, rows int) (Table, error) {
	if s.cluster == nil || caller.Nested {
		return s.readOwnCursor(caller.User, id, rows)
	}
	view := s.cluster.View()
	for _, node := range view.Nodes {
		if nodeTag(node.ID) != id>>cursorBits {
			continue
		}
		var table Table
		var err error
		if node == view.Self {
			table, err = s.readOwnCursor(caller.User, id, rows)
		} else {
			table, err = decodeTable(s.callOnce(node, ShardCommand, "CURSOR", caller.User, strconv.FormatInt(id, 10), strconv.Itoa(rows)))
		}
		if err == nil || err.Error() != errNoCursor.Error() { // two nodes may have one tag
			return table, err
		}
	}
	return Table{}, errNoCursor
}

// CloseCursor ends a cursor that any node holds.
func (s *Service) CloseCursor(caller Caller, id int64) error {
	_, err := s.ReadCursor(caller, id, closeCursor)
	return err
}

func (c *cursors) count(index string) (ofIndex, all int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, open := range c.byID {
		if open.index == index {
			ofIndex++
		}
	}
	return ofIndex, len(c.byID)
}

func (c *cursors) closeAll() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, open := range c.byID {
		open.timer.Stop()
	}
	c.byID = nil
}
