package engine

import (
	"fmt"
	"strings"
)

// Describe returns a client's line of CLIENT LIST. For another client than its own, the call is Exclusive.
func (c *Call) Describe(client *Client) string {
	if client == c.Client {
		client.Recount()
		return client.describe(&c.root().request, c.Now(), c.Now())
	}
	last := &request{cmd: client.LastCommand}
	if client.waitsForKeys() {
		last = &client.suspension.waiter.request
	}
	return client.describe(last, client.LastActive(), c.Now())
}

// Protocol returns the version of RESP that the client speaks.
func (c *Client) Protocol() int {
	if c.RESP3 {
		return 3
	}
	return 2
}

// describe takes times in Unix milliseconds. The request has its bytes only while the client holds them.
func (c *Client) describe(last *request, active, now int64) string {
	lastName := "NULL"
	if last.cmd != nil {
		lastName = last.cmd.FullName()
	}
	argBytes := 0
	for _, arg := range last.args {
		argBytes += len(arg)
	}
	state := c.Listed()
	input, output, queued := c.InputBytes.Load(), c.OutputBytes.Load(), c.transaction.queue.bytes
	_, held := c.Share()
	events := "r"
	if output > 0 {
		events = "rw"
	}
	var text strings.Builder
	fmt.Fprintf(&text, "id=%d addr=%s laddr=%s fd=%d name=%s age=%d idle=%d flags=%s db=%d ",
		c.ID, c.Addr, c.LocalAddr, c.FD, c.Name,
		max(now-c.Created.UnixMilli(), 0)/1000, max(now-active, 0)/1000, c.FlagLetters(), c.DB)
	fmt.Fprintf(&text, "sub=%d psub=%d ssub=%d multi=%d watch=%d ",
		state.Channels, state.Patterns, state.ShardChannels, state.Queued, state.Watched)
	fmt.Fprintf(&text, "qbuf=%d qbuf-free=0 argv-mem=%d multi-mem=%d rbs=0 rbp=0 obl=0 oll=0 omem=%d tot-mem=%d ",
		max(input, int64(len(last.raw))), argBytes, queued, output, IdleClientBytes+max(held, int64(len(last.raw))))
	fmt.Fprintf(&text, "events=%s cmd=%s user=%s redir=%d resp=%d lib-name=%s lib-ver=%s",
		events, lastName, state.User, c.Tracker.Redirect(), c.Protocol(), c.LibName, c.LibVersion)
	fmt.Fprintf(&text, " io-thread=0 tot-net-in=%d tot-net-out=%d tot-cmds=%d", c.totals.bytesIn, c.totals.bytesOut, c.totals.commands)
	return text.String()
}

// FlagLetters returns the flags of the client's line.
func (c *Client) FlagLetters() string {
	var letters []byte
	state := c.Listed()
	for _, flag := range [...]struct {
		letter byte
		set    bool
	}{
		{'O', c.Monitor},
		{'S', c.Replica},
		{'M', c.Replay},
		{'P', state.Subscribed()},
		{'x', state.Queued >= 0},
		{'b', state.Blocked},
		{'t', c.Tracker != nil},
		{'R', c.Tracker.Broken()},
		{'B', c.Tracker != nil && c.Tracker.Mode == TrackPrefixes},
		{'d', c.WatchBroken()},
		{'U', c.Unix},
		{'r', c.ReadsFromReplica},
		{'e', c.NoEvict},
		{'T', c.NoTouch},
		{'I', c.ImportSource},
	} {
		if flag.set {
			letters = append(letters, flag.letter)
		}
	}
	if len(letters) == 0 {
		return "N"
	}
	return string(letters)
}
