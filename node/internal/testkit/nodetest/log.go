package nodetest

import (
	"context"
	"log/slog"
	"sync/atomic"
)

// LogHook is called with a record that a node logs, on the goroutine that logs it.
type LogHook func(context.Context, slog.Record)

// OnLog passes the node's records of every level to hook, until the node restarts.
// A hook that waits stops the node's work at that point.
func (n *Node) OnLog(hook LogHook) { n.onLog.Store(&hook) }

type hookedHandler struct {
	slog.Handler
	hook *atomic.Pointer[LogHook]
}

func (h hookedHandler) Enabled(ctx context.Context, level slog.Level) bool {
	return h.hook.Load() != nil || h.Handler.Enabled(ctx, level)
}

func (h hookedHandler) Handle(ctx context.Context, record slog.Record) error {
	if hook := h.hook.Load(); hook != nil {
		(*hook)(ctx, record)
	}
	if !h.Handler.Enabled(ctx, record.Level) {
		return nil
	}
	return h.Handler.Handle(ctx, record)
}

func (h hookedHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return hookedHandler{h.Handler.WithAttrs(attrs), h.hook}
}

func (h hookedHandler) WithGroup(name string) slog.Handler {
	return hookedHandler{h.Handler.WithGroup(name), h.hook}
}
