package conncmd

import (
	"sync"
	"time"

	"github.com/slotd/slotd/node/internal/engine"
)

// pause is a node's CLIENT PAUSE. Another one while it lasts can make it longer
// or stricter, but neither shorter nor milder.
type pause struct {
	mu     sync.Mutex
	resume func() // nil while there is no pause
	level  engine.PauseLevel
	until  time.Time
	timer  *time.Timer
}

// CLIENT PAUSE milliseconds [WRITE | ALL]
func (p *pause) start(c *engine.Call) error {
	level := engine.PauseAll
	switch {
	case len(c.Args) > 4:
		return c.ErrSubcommandSyntax()
	case c.ArgIs(3, "WRITE"):
		level = engine.PauseWrites
	case len(c.Args) == 4 && !c.ArgIs(3, "ALL"):
		return engine.Error("ERR CLIENT PAUSE mode must be WRITE or ALL")
	}
	length, err := c.TimeoutMillis(2)
	if err != nil {
		return err
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	until := time.Now().Add(length)
	if p.resume != nil {
		if level = max(level, p.level); p.until.After(until) {
			until = p.until
		}
	}
	resume := c.Engine().PauseForClient(level) // before the old one lifts, so that there is no gap
	p.liftLocked()
	p.resume, p.level, p.until = resume, level, until
	p.timer = time.AfterFunc(time.Until(until), p.expire)
	c.Reply.OK()
	return nil
}

func (p *pause) end(c *engine.Call) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.liftLocked()
	c.Reply.OK()
	return nil
}

// expire checks the time, as the timer of an earlier pause may have fired too late to be stopped.
func (p *pause) expire() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Until(p.until) <= 0 {
		p.liftLocked()
	}
}

func (p *pause) liftLocked() {
	if p.resume != nil {
		p.timer.Stop()
		p.resume()
		p.resume = nil
	}
}
