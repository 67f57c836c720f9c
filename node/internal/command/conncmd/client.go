package conncmd

import "github.com/slotd/slotd/node/internal/command"

// maxLabelBytes bounds what a connection can add to every CLIENT LIST and SLOWLOG entry.
const maxLabelBytes = 16 << 10

func clientID(c *command.Call) error {
	c.Reply.Int64(c.Client.ID)
	return nil
}

func getName(c *command.Call) error {
	if c.Client.Name == "" {
		c.Reply.Null()
	} else {
		c.Reply.BulkString(c.Client.Name)
	}
	return nil
}

func setName(c *command.Call) error { return setLabel(c, &c.Client.Name, "Client names", c.Arg(2)) }

func setInfo(c *command.Call) error {
	switch {
	case c.ArgIs(2, "LIB-NAME"):
		return setLabel(c, &c.Client.LibName, string(c.Arg(2)), c.Arg(3))
	case c.ArgIs(2, "LIB-VER"):
		return setLabel(c, &c.Client.LibVersion, string(c.Arg(2)), c.Arg(3))
	}
	return command.Errorf("ERR Unrecognized option '%.128s'", c.Arg(2))
}

func setLabel(c *command.Call, field *string, what string, arg []byte) error {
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
		return "", command.Errorf("ERR %s cannot be longer than %d bytes.", what, maxLabelBytes)
	}
	for _, b := range text {
		if b < '!' || b > '~' {
			return "", command.Errorf("ERR %s cannot contain spaces, newlines or special characters.", what)
		}
	}
	return string(text), nil
}

func replyMode(c *command.Call) error {
	switch {
	case c.ArgIs(2, "ON"):
		c.Client.SetReplyMode(command.ReplyOn)
	case c.ArgIs(2, "OFF"):
		c.Client.SetReplyMode(command.ReplyOff)
	case c.ArgIs(2, "SKIP"):
		c.Client.SetReplyMode(command.ReplySkip)
	default:
		return command.ErrSyntax
	}
	c.Reply.OK()
	return nil
}

func noTouch(c *command.Call) error { return setSwitch(c, &c.Client.NoTouch) }

func noEvict(c *command.Call) error { return setSwitch(c, &c.Client.NoEvict) }

func setSwitch(c *command.Call, field *bool) error {
	if !c.ArgIs(2, "ON") && !c.ArgIs(2, "OFF") {
		return command.ErrSyntax
	}
	*field = c.ArgIs(2, "ON")
	c.Reply.OK()
	return nil
}

// CLIENT UNBLOCK id [TIMEOUT | ERROR]
func unblock(c *command.Call) error {
	var outcome error
	switch {
	case len(c.Args) > 4:
		return c.ErrSubcommandSyntax()
	case c.ArgIs(3, "ERROR"):
		outcome = command.Error("UNBLOCKED client unblocked via CLIENT UNBLOCK")
	case len(c.Args) == 4 && !c.ArgIs(3, "TIMEOUT"):
		return command.Error("ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR")
	}
	id, err := c.Int64(2)
	if err != nil {
		return err
	}
	other := c.Engine().Client(id)
	c.Reply.Bit(other != nil && c.Unblock(other, outcome))
	return nil
}
