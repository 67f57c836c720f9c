package jsoncmd

import (
	"slices"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/jsondoc"
)

// Every write is journaled as it was sent, since a path has the same matches on every copy.

// check decides whether the editor's plan may be applied.
func (c *call) check() error {
	if err := c.editor.Check(); err != nil {
		return err
	}
	if edits, growth := c.editor.Planned(); edits > 1 {
		if err := c.CheckRoom(jsondoc.Kind, 0, int64(growth)); err != nil {
			return err
		}
	}
	return c.AdmitNewer(jsondoc.Feature)
}

func (c *call) planned() bool {
	edits, _ := c.editor.Planned()
	return edits > 0
}

// apply makes the edits of a plan that has been checked.
func (c *call) apply(e store.Entry) (_ types.Value, count int) {
	c.DB().Preserve(e)
	return c.editor.Apply()
}

// put gives a key a document. It keeps its expiry, even if the whole document is new.
func (c *call) put(key []byte, e store.Entry, document types.Value, event string) {
	if e.Exists() {
		c.Update(key, e, document)
	} else {
		c.Set(key, document, store.NoExpiry)
	}
	c.Changed(key, config.NotifyModule, event)
}

// commit carries out the plan for the command's key, if there is one, and returns Apply's count.
func (c *call) commit(e store.Entry, event string) (count int, _ error) {
	if !c.planned() {
		return 0, nil
	} else if err := c.check(); err != nil {
		return 0, err
	}
	document, count := c.apply(e)
	c.put(c.Arg(1), e, document, event)
	return count, nil
}

// locate finds the values that a command is to change in its key, which must exist.
func (c *call) locate(path *jsondoc.Path) (store.Entry, []jsondoc.Value, error) {
	e := c.Write(c.Arg(1))
	switch exists, err := c.open(e); {
	case err != nil:
		return e, nil, err
	case !exists:
		return e, nil, errNoKey
	}
	matches, err := c.editor.Locate(path)
	return e, matches, err
}

// outcome is what a command has made of one match.
type outcome struct {
	suited bool // it has the type that the command changes
	on     bool
	length int
	number jsondoc.Number
}

// update changes the matches of one type.
type update struct {
	of    jsondoc.Type // Integer stands for any number
	event string
	none  error // for a legacy path without such a match; may be nil
}

// update has plan change each suitable match, and leaves an outcome for every match. plan
// gets the value as an outcome, which has what the same command has made of it already.
// It returns the last suitable match, about which the reply to a legacy path is.
func (c *call) update(path *jsondoc.Path, u update, plan func(match int, o *outcome) error) (last int, _ error) {
	e, matches, err := c.locate(path)
	if err != nil {
		return 0, err
	}
	last, c.outcomes = -1, slices.Grow(c.outcomes, len(matches))
	for i, v := range matches {
		c.outcomes = append(c.outcomes, outcome{})
		if t := v.Type(); t != u.of && (u.of != jsondoc.Integer || t != jsondoc.Float) {
			continue
		}
		o := &c.outcomes[i]
		switch earlier := c.editor.Earlier(i); {
		case earlier >= 0:
			*o = c.outcomes[earlier]
		case u.of == jsondoc.Integer:
			o.number = v.Number()
		case u.of == jsondoc.Boolean:
			o.on = v.Bool()
		case u.of == jsondoc.String:
			o.length = len(v.Bytes())
		default:
			o.length = v.Len()
		}
		o.suited, last = true, i
		if err := plan(i, o); err != nil {
			return 0, err
		}
	}
	if last < 0 && path.IsLegacy() && u.none != nil {
		return 0, u.none
	}
	_, err = c.commit(e, u.event)
	return last, err
}

// replyEach replies with an array of the outcomes, where null stands for a match of another type.
func (c *call) replyEach(reply func(match int, o *outcome)) {
	c.Reply.Array(len(c.outcomes))
	for i := range c.outcomes {
		if o := &c.outcomes[i]; o.suited {
			reply(i, o)
		} else {
			c.Reply.Null()
		}
	}
}

// resize is update for a command that replies with new lengths.
func (c *call) resize(path *jsondoc.Path, u update, plan func(match int, o *outcome) error) error {
	last, err := c.update(path, u, plan)
	switch {
	case err != nil:
	case path.IsLegacy():
		c.Reply.Int(c.outcomes[last].length)
	default:
		c.replyEach(func(_ int, o *outcome) { c.Reply.Int(o.length) })
	}
	return err
}
