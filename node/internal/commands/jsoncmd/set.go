package jsoncmd

import (
	"cmp"
	"slices"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/jsondoc"
	"github.com/slotd/slotd/node/internal/engine"
)

// assignment is a value to put at a path.
type assignment struct {
	path                 *jsondoc.Path
	value                jsondoc.Parsed
	ifMissing, ifPresent bool
	merges               bool
}

// assignment parses the i-th argument as a path, and the next as a value.
func (c *call) assignment(i int) (a assignment, err error) {
	if a.path, err = c.path(i); err == nil {
		a.value, err = c.parser.Parse(c.Arg(i + 1))
	}
	return a, err
}

// JSON.SET key path value [NX|XX] [FPHA FP16|BF16|FP32|FP64] [FORMAT STRING|JSON]
func set(c *call) error {
	a, err := c.assignment(2)
	for i := 4; i < len(c.Args) && err == nil; i++ {
		switch hasCondition := a.ifMissing || a.ifPresent; {
		case c.ArgIs(i, "NX") && !hasCondition:
			a.ifMissing = true
		case c.ArgIs(i, "XX") && !hasCondition:
			a.ifPresent = true
		case c.ArgIs(i, "FPHA"):
			i++
			a.value, err = c.round(i, a.value)
		default:
			err = c.inputFormat(i)
			i++
		}
	}
	if err != nil {
		return err
	}
	return c.assignAndReply(&a, "json.set")
}

// JSON.MERGE key path value [FORMAT STRING|JSON]
func merge(c *call) error {
	a, err := c.assignment(2)
	for i := 4; i < len(c.Args) && err == nil; i += 2 {
		err = c.inputFormat(i)
	}
	if a.merges = true; err != nil {
		return err
	}
	return c.assignAndReply(&a, "json.merge")
}

func (c *call) round(i int, v jsondoc.Parsed) (jsondoc.Parsed, error) {
	if i == len(c.Args) {
		return v, c.ErrArity()
	}
	precision, found := jsondoc.PrecisionNamed(c.Arg(i))
	if !found {
		return v, engine.Error("ERR invalid FPHA type")
	}
	return precision.Round(v)
}

// inputFormat checks the option FORMAT, both of whose values mean JSON text.
func (c *call) inputFormat(i int) error {
	switch {
	case !c.ArgIs(i, "FORMAT"):
		return engine.ErrSyntax
	case i+1 == len(c.Args):
		return c.ErrArity()
	case c.ArgIs(i+1, "BSON"):
		return engine.Error("ERR FORMAT BSON is not supported")
	case !c.ArgIs(i+1, "STRING") && !c.ArgIs(i+1, "JSON"):
		return engine.Error("ERR wrong format")
	}
	return nil
}

func (c *call) assignAndReply(a *assignment, event string) error {
	done, err := c.assign(c.Arg(1), a, event, false)
	if !done {
		return c.nullOr(err)
	}
	c.Reply.OK()
	return nil
}

func (c *call) assign(key []byte, a *assignment, event string, rehearsed bool) (done bool, _ error) {
	e := c.Write(key)
	exists, err := c.open(e)
	if err != nil {
		return false, err
	}
	if found, err := c.plan(a, exists); !found || err != nil {
		return false, err
	}
	if !rehearsed {
		if err := c.check(); err != nil {
			return false, err
		}
	}
	c.put(key, e, c.result(e, a), event)
	return true, nil
}

// result returns the document that a planned assignment makes.
func (c *call) result(e store.Entry, a *assignment) types.Value {
	if !c.planned() {
		return c.editor.Store(a.value)
	}
	document, _ := c.apply(e)
	return document
}

// plan reports whether an assignment has a place to go to. It plans no edit if that is the whole document.
func (c *call) plan(a *assignment, exists bool) (found bool, _ error) {
	switch {
	case !exists && !a.ifPresent && !a.path.IsRoot():
		return false, errNotAtRoot
	case !exists:
		c.editor.Open(types.Value{})
		return !a.ifPresent, nil
	case a.path.IsRoot() && !a.merges:
		return !a.ifMissing, nil
	}
	matches, err := c.editor.Locate(a.path)
	switch {
	case err != nil, len(matches) > 0 && a.ifMissing, len(matches) == 0 && a.ifPresent:
		return false, err
	case len(matches) == 0:
		return c.planNewMember(a)
	}
	for i := range matches {
		if a.merges {
			c.editor.Merge(i, a.value)
		} else {
			c.editor.Replace(i, a.value)
		}
	}
	return true, nil
}

func (c *call) planNewMember(a *assignment) (found bool, _ error) {
	if !a.path.IsStatic() {
		return false, errNotStatic
	}
	name, isName := a.path.LastName()
	if !isName {
		return false, errOutOfRange
	}
	parents, err := c.editor.LocateParent(a.path)
	if len(parents) == 0 || parents[0].Type() != jsondoc.Object {
		return false, err
	}
	c.editor.AddMember(0, name, a.value)
	return true, nil
}

// JSON.MSET key path value [key path value ...]
func mset(c *call) error {
	if len(c.Args)%3 != 1 {
		return c.ErrArity()
	}
	assignments := make([]assignment, len(c.Args)/3)
	for i := range assignments {
		var err error
		if assignments[i], err = c.assignment(2 + 3*i); err != nil {
			return err
		}
	}
	if err := c.rehearse(assignments); err != nil {
		return err
	}
	c.editor.Trusted = true // no limit may stop it halfway
	for i := range assignments {
		if _, err := c.assign(c.Arg(1+3*i), &assignments[i], "json.mset", true); err != nil {
			return err
		}
	}
	c.Reply.OK()
	return nil
}

// rehearse finds what would make JSON.MSET fail. A key that comes again is changed in a copy.
func (c *call) rehearse(assignments []assignment) error {
	last, copies, growth := map[string]int{}, map[string]types.Value{}, 0
	for i := range assignments {
		last[string(c.Arg(1+3*i))] = i
	}
	for i := range assignments {
		a, key := &assignments[i], c.Arg(1+3*i)
		document, exists := copies[string(key)]
		if !exists {
			e := c.Write(key)
			if exists = e.Exists(); exists && e.Kind() != jsondoc.Kind {
				return engine.ErrWrongType
			} else if exists {
				document = e.Value()
			}
			if document.Object != nil && last[string(key)] > i {
				document.Object = document.Object.Clone()
			}
		}
		c.editor.Open(document)
		found, err := c.plan(a, exists)
		if err = cmp.Or(err, c.editor.Check()); err != nil {
			return err
		} else if edits, more := c.editor.Planned(); edits > 1 {
			growth += more
		}
		switch {
		case !found && !c.Client.Replay: // RedisJSON sets the others, and its replicas must too
			return errNoPath
		case !found || last[string(key)] == i:
			continue
		case c.planned():
			document, _ = c.editor.Apply()
		default:
			document = c.editor.Store(a.value)
		}
		document.Bytes = slices.Clone(document.Bytes)
		copies[string(key)] = document
	}
	return cmp.Or(c.CheckRoom(jsondoc.Kind, 0, int64(growth)), c.AdmitNewer(jsondoc.Feature))
}
