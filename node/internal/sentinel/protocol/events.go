package protocol

import (
	"context"
	"fmt"
	"log/slog"
	"strconv"
)

// An event's level is its severity in the log. Warnings also go to the notification script.
const (
	verbose = slog.LevelDebug
	notice  = slog.LevelInfo
	warning = slog.LevelWarn
)

func (m *Machine) publish(level slog.Level, event, details string) {
	m.log.Log(context.Background(), level, event, "details", details, "redis", event+" "+details)
	m.host.Publish(event, details)
}

func (w *watch) event(level slog.Level, event, format string, args ...any) {
	details := fmt.Sprintf(format, args...)
	w.m.publish(level, event, details)
	if level == warning && w.NotificationScript != "" {
		w.m.host.RunScript(w.NotificationScript, event, details)
	}
}

// event starts the details with the member.
func (e *member) event(level slog.Level, event, format string, args ...any) {
	e.w.event(level, event, "%s%s", e.describe(), fmt.Sprintf(format, args...))
}

func (e *member) describe() string {
	text := string(e.kind) + " " + e.name() + " " + e.spacedAddr()
	if e.kind != primaryKind {
		text += " @ " + e.w.name + " " + e.w.primary.spacedAddr()
	}
	return text
}

// reconfigureClients runs the script that learns of a new primary. role is leader or observer.
func (w *watch) reconfigureClients(role string, next *member) {
	if from, to := w.primary.shownAddr(), next.shownAddr(); w.ReconfigScript != "" {
		w.m.host.RunScript(w.ReconfigScript, w.name, role, "start", from.Host, strconv.Itoa(from.Port), to.Host, strconv.Itoa(to.Port))
	}
}
