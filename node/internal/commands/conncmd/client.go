package conncmd

import "github.com/slotd/slotd/node/internal/engine"

// maxLabelBytes bounds what a connection can add to every CLIENT LIST and SLOWLOG entry.
const maxLabelBytes = 16 << 10

func clientID(c *engine.Call) error {
	c.Reply.Int64(c.Client.ID)
	return nil
}

func getName(c *engine.Call) error {
	if c.Client.Name == "" {
		c.Reply.Null()
	} else {
		c.Reply.BulkString(c.Client.Name)
	}
	return nil
}

func setName(c *engine.Call) error { return setLabel(c, &c.Client.Name, "Client names", c.Arg(2)) }

func setInfo(c *engine.Call) error {
	switch {
	case c.ArgIs(2, "LIB-NAME"):
		return setLabel(c, &c.Client.LibName, string(c.Arg(2)), c.Arg(3))
	case c.ArgIs(2, "LIB-VER"):
		return setLabel(c, &c.Client.LibVersion, string(c.Arg(2)), c.Arg(3))
	}
	return engine.Errorf("ERR Unrecognized option '%.128s'", c.Arg(2))
}

func setLabel(c *engine.Call, field *string, what string, arg []byte) error {
	text, err := label(what, arg)
	if err != nil {
		return err
	}
	*field = text
	c.Reply.OK()
	return nil
}

// label checks text that is to be one word of a line of CLIENT LIST.
func label(what string, text []byte) (string, error) {
	if len(text) > maxLabelBytes {
		return "", engine.Errorf("ERR %s cannot be longer than %d bytes.", what, maxLabelBytes)
	}
	for _, b := range text {
		if b < '!' || b > '~' {
			return "", engine.Errorf("ERR %s cannot contain spaces, newlines or special characters.", what)
		}
	}
	return string(text), nil
}

func replyMode(c *engine.Call) error {
	switch {
	case c.ArgIs(2, "ON"):
		c.Client.SetReplyMode(engine.ReplyOn)
	case c.ArgIs(2, "OFF"):
		c.Client.SetReplyMode(engine.ReplyOff)
	case c.ArgIs(2, "SKIP"):
		c.Client.SetReplyMode(engine.ReplySkip)
	default:
		return engine.ErrSyntax
	}
	c.Reply.OK()
	return nil
}

func noTouch(c *engine.Call) error { return setSwitch(c, &c.Client.NoTouch) }

func noEvict(c *engine.Call) error { return setSwitch(c, &c.Client.NoEvict) }

// CLIENT CAPA capability [capability ...]
//
// Unknown ones are passed over, so that a client can name those of any release.
func declareCapabilities(c *engine.Call) error {
	for _, capability := range c.Args[2:] {
		c.Client.FollowsRedirects = c.Client.FollowsRedirects || engine.Is(capability, "redirect")
	}
	c.Reply.OK()
	return nil
}

func importSource(c *engine.Call) error {
	if !c.Config.ImportMode && c.ArgIs(2, "ON") {
		return engine.Error("ERR Server is not in import mode")
	}
	return setSwitch(c, &c.Client.ImportSource)
}

func setSwitch(c *engine.Call, field *bool) error {
	if !c.ArgIs(2, "ON") && !c.ArgIs(2, "OFF") {
		return engine.ErrSyntax
	}
	*field = c.ArgIs(2, "ON")
	c.Reply.OK()
	return nil
}

// CLIENT UNBLOCK id [TIMEOUT | ERROR]
func unblock(c *engine.Call) error {
	var outcome error
	switch {
	case len(c.Args) > 4:
		return c.ErrSubcommandSyntax()
	case c.ArgIs(3, "ERROR"):
		outcome = engine.Error("UNBLOCKED client unblocked via CLIENT UNBLOCK")
	case len(c.Args) == 4 && !c.ArgIs(3, "TIMEOUT"):
		return engine.Error("ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR")
	}
	id, err := c.Int64(2)
	if err != nil {
		return err
	}
	other := c.Engine().Client(id)
	c.Reply.Bit(other != nil && c.Unblock(other, outcome))
	return nil
}
