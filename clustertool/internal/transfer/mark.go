package transfer

import (
	"context"
	"fmt"
	"strings"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/internal/resp"
)

// with runs work on connections that it then closes.
func (s Servers) with(ctx context.Context, work func(*clusterConn) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	f, err := s.connect(ctx)
	if err != nil {
		return err
	}
	return work(f)
}

// isForbidden reports whether a server hides a command, or keeps it from this user.
func isForbidden(reply resp.Value) bool {
	return reply.Kind == resp.Error && (strings.HasPrefix(reply.Text, "NOPERM") || strings.HasPrefix(strings.ToLower(reply.Text), "err unknown"))
}

// libraries returns the source of each function library, or none if the server will not tell.
func (c *conn) libraries() (sources []string, forbidden bool, err error) {
	listed, err := c.call("FUNCTION", "LIST", "WITHCODE")
	if isForbidden(listed) {
		return nil, true, nil
	}
	for _, library := range listed.Elements {
		fields := texts(library)
		if len(fields) < 2 || fields[len(fields)-2] != "library_code" {
			return nil, false, fmt.Errorf("%s gives no valid answer to FUNCTION LIST", c.addr)
		}
		sources = append(sources, fields[len(fields)-1])
	}
	return sources, false, err
}

func (f *clusterConn) loadLibraries(sources []string) error {
	for _, source := range sources {
		if _, isMark := admin.ParseImportMark(source); isMark {
			continue
		}
		if _, err := f.everywhere("FUNCTION", "LOAD", "REPLACE", source); err != nil {
			return err
		}
	}
	return nil
}

// Unfinished returns the mark of an import that has not finished, with the progress of the shard that has least.
func (s Servers) Unfinished(ctx context.Context) (mark admin.ImportMark, found bool, err error) {
	marked := 0
	err = s.with(ctx, func(f *clusterConn) error {
		for _, c := range f.conns {
			sources, _, err := c.libraries()
			if err != nil {
				return err
			}
			for _, source := range sources {
				if m, isMark := admin.ParseImportMark(source); isMark {
					if marked++; marked == 1 || m.Keys < mark.Keys {
						mark = m
					}
				}
			}
		}
		return nil
	})
	if marked < len(s.Shards) {
		mark.Keys = 0
	}
	return mark, marked > 0, err
}

// Mark says that an import has begun.
func (s Servers) Mark(ctx context.Context, m admin.ImportMark) error {
	return s.with(ctx, func(f *clusterConn) error { return f.mark(m) })
}

// mark passes over a server that forbids functions. An import there cannot resume.
func (f *clusterConn) mark(m admin.ImportMark) error {
	for _, c := range f.conns {
		if reply, err := c.call("FUNCTION", "LOAD", "REPLACE", m.Library()); err != nil && !isForbidden(reply) {
			return err
		}
	}
	return nil
}

// Unmark says that an import has finished.
func (s Servers) Unmark(ctx context.Context) error {
	return s.with(ctx, func(f *clusterConn) error {
		for _, c := range f.conns {
			reply, err := c.call("FUNCTION", "DELETE", admin.ImportLibrary)
			if err != nil && !isForbidden(reply) && reply.Text != "ERR Library not found" {
				return err
			}
		}
		return nil
	})
}
