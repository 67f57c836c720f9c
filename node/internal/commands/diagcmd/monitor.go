package diagcmd

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/slotd/slotd/node/internal/engine"
)

// maxMonitoredBytes is how much of one request a monitor is shown. Quoting can
// quadruple it, and happens under the command's locks.
const maxMonitoredBytes = 4 << 20

func (o *Observer) monitor(c *engine.Call) error {
	client, e := c.Client, c.Engine()
	if !c.CanSuspend() {
		return engine.Error("ERR MONITOR isn't allowed for DENY BLOCKING client")
	}
	if !client.Monitor {
		client.Monitor = true
		o.editMonitors(e, func(monitors []*engine.Client) []*engine.Client { return append(monitors, client) })
		client.OnRelease(func() {
			o.editMonitors(e, func(monitors []*engine.Client) []*engine.Client {
				return slices.DeleteFunc(monitors, func(m *engine.Client) bool { return m == client })
			})
		})
	}
	c.Reply.OK()
	return nil
}

// editMonitors waits for lines that are being sent, so that none follows the reply to RESET.
func (o *Observer) editMonitors(e *engine.Engine, edit func([]*engine.Client) []*engine.Client) {
	o.mu.Lock()
	o.monitors = edit(o.monitors)
	o.mu.Unlock()
	e.RefreshThreshold()
}

func (o *Observer) feedMonitors(c *engine.Call, now time.Time) {
	o.mu.RLock()
	defer o.mu.RUnlock()
	if len(o.monitors) == 0 {
		return
	}
	line := monitorLine(c, now)
	for _, monitor := range o.monitors {
		monitor.Push(line)
	}
}

// monitorLine returns a status reply such as: 1700000000.000001 [0 127.0.0.1:5000] "GET" "k"
func monitorLine(c *engine.Call, now time.Time) []byte {
	from := c.Client.Addr
	if c.InScript() {
		from = "lua"
	} else if c.Client.Unix {
		from = "unix:" + strings.TrimSuffix(from, ":0")
	}
	line := fmt.Appendf(nil, "+%d.%06d [%d %s]", now.Unix(), now.Nanosecond()/1000, c.Client.DB, from)
	room := maxMonitoredBytes
	for _, arg := range withoutSecrets(c) {
		if room -= len(arg) + len(` ""`); room < 0 {
			line = append(line, ` "... (too long to show)"`...)
			break
		}
		line = appendQuoted(append(line, ' '), arg)
	}
	return append(line, "\r\n"...)
}

// appendQuoted writes only printable ASCII, whatever the text holds.
func appendQuoted(dst, text []byte) []byte {
	const escaped, letters = "\"\\\n\r\t\a\b", `"\nrtab`
	dst = append(dst, '"')
	for i, b := range text {
		if at := strings.IndexByte(escaped, b); at >= 0 {
			dst = append(dst, '\\', letters[at])
		} else if b < ' ' || b > '~' {
			dst = hex.AppendEncode(append(dst, `\x`...), text[i:i+1])
		} else {
			dst = append(dst, b)
		}
	}
	return append(dst, '"')
}
