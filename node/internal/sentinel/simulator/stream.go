package simulator

import (
	"slices"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/sim"
	"github.com/slotd/slotd/node/internal/sentinel/conf"
)

const (
	firstResend = 200 * time.Millisecond
	lastResend  = 3 * time.Second
)

// A node is a process with an address, which answers commands.
type node struct {
	*sim.Process
	addr  conf.Addr
	serve func(from *end, command []string)
	ends  []*end
}

// An end is one side of a connection. Like TCP, it turns the network's loss,
// duplication and disorder into delay, and delivers late after a partition.
type end struct {
	group  *Group
	at     *node
	other  *end
	closed bool

	onReply func(resp.Value) // on the side that dialled
	onReset func()

	sent, taken int
	early       map[int]func()

	// What a server remembers of its client.
	subscribed, inMulti bool
	queued              [][]string
}

// dial returns the near end of a connection, and calls opened when it is up.
func (g *Group) dial(from, to *node, opened func()) *end {
	near, far := &end{group: g, at: from}, &end{group: g, at: to}
	near.other, far.other = far, near
	from.adopt(near)
	near.transmit(func() {
		to.adopt(far)
		far.transmit(opened)
	})
	return near
}

func (n *node) adopt(e *end) {
	n.ends = append(slices.DeleteFunc(n.ends, func(e *end) bool { return e.closed }), e)
}

func (e *end) request(command []string) { e.transmit(func() { e.other.at.serve(e.other, command) }) }

func (e *end) reply(value resp.Value) { e.transmit(func() { e.other.onReply(value) }) }

// transmit runs deliver at the other end: once, in order, and as soon as the network lets it.
func (e *end) transmit(deliver func()) {
	number, to, arrived := e.sent, e.other, false
	e.sent++
	arrive := func() {
		if !arrived {
			arrived = true
			to.take(number, deliver)
		}
	}
	var send func(wait time.Duration)
	send = func(wait time.Duration) {
		if arrived || e.closed {
			return
		}
		if !to.at.Paused() { // the resends stand in for its socket's buffer
			e.group.network.Send(e.at.Process, to.at.Process, arrive)
		}
		e.group.world.After(wait, func() { send(min(2*wait, lastResend)) })
	}
	send(firstResend)
}

func (e *end) take(number int, deliver func()) {
	if e.closed {
		e.sendReset()
		return
	}
	if number != e.taken {
		if e.early == nil {
			e.early = map[int]func(){}
		}
		e.early[number] = deliver
		return
	}
	for ; deliver != nil && !e.closed; deliver = e.early[e.taken] {
		delete(e.early, e.taken)
		e.taken++
		deliver()
	}
}

func (e *end) close() {
	if !e.closed {
		e.closed = true
		e.sendReset()
	}
}

// sendReset may be lost, which leaves the other end to find out for itself.
func (e *end) sendReset() {
	other := e.other
	e.group.network.Send(e.at.Process, other.at.Process, func() {
		if !other.closed {
			if other.closed = true; other.onReset != nil {
				other.onReset()
			}
		}
	})
}

// kill ends a process. If its machine goes with it, nobody is told.
func (n *node) kill(withMachine bool) {
	for _, e := range n.ends {
		if e.closed = e.closed || withMachine; !e.closed {
			e.close()
		}
	}
	n.ends = nil
	n.Kill()
}

func simple(text string) resp.Value { return resp.Value{Kind: resp.Simple, Text: text} }
func bulk(text string) resp.Value   { return resp.Value{Kind: resp.Bulk, Text: text} }
func integer(n int64) resp.Value    { return resp.Value{Kind: resp.Integer, Int: n} }
func array(elements ...resp.Value) resp.Value {
	return resp.Value{Kind: resp.Array, Elements: elements}
}
