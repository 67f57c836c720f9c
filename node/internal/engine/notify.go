package engine

import (
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/slots"
)

// followNotifySettings keeps the key observer interested while notify-keyspace-events is set.
func (e *Engine) followNotifySettings() {
	o := &e.keyObserver
	follow := func(_, next *config.Config) error {
		switch on := next.NotifyKeyspaceEvents != 0; {
		case o.notifying.Swap(on) == on:
		case on:
			o.interest.Add(1)
		default:
			o.interest.Add(-1)
		}
		return nil
	}
	_ = follow(nil, e.Config.Get()) // it never fails
	e.Config.OnChange(follow)
}

// Notify publishes a keyspace event, if its class is enabled. It is for an
// event that is no change, or that comes on top of the one given to Changed.
func (c *Call) Notify(name []byte, class config.KeyspaceEvents, event string) {
	if enabled := c.Config.NotifyKeyspaceEvents; enabled.Wants(class) && !c.worker.engine.hides(slots.ForKey(name)) {
		c.worker.engine.Broker.PublishKeyspaceEvent(enabled, c.dbIndex, event, name)
	}
}

func (c *Call) notifyOf(change *KeyChange) {
	switch name := change.Key.Name; {
	case c.Config.NotifyKeyspaceEvents == 0 || change.quiet:
	case change.Cause == ByExpiry && change.dropped:
		c.Notify(name, config.NotifyExpired, "expired")
	case change.Cause == ByEviction:
		c.Notify(name, config.NotifyEvicted, "evicted")
	default:
		// A key that arrives whole is announced before what it has replaced, as in Redis.
		arrives := change.class == config.NotifyGeneric
		if !arrives {
			c.notifyOfOverwrite(change.Key)
		}
		if change.event != "" {
			c.Notify(name, change.class, change.event)
		}
		if arrives {
			c.notifyOfOverwrite(change.Key)
		}
		if change.emptied {
			c.Notify(name, config.NotifyGeneric, "del")
		}
	}
}
