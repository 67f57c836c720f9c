package servercmd

import (
	"errors"
	"fmt"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
)

func configGet(c *engine.Call) error {
	pairs := c.Engine().Config.Get().Match(texts(c.Args[2:])...)
	c.Reply.Map(len(pairs))
	for _, pair := range pairs {
		c.Reply.BulkString(pair.Name)
		c.Reply.BulkString(pair.Value)
	}
	return nil
}

func configSet(c *engine.Call) error {
	if len(c.Args)%2 != 0 {
		return engine.ErrSyntax
	}
	var pairs []config.Pair
	for i := 2; i < len(c.Args); i += 2 {
		pairs = append(pairs, config.Pair{Name: string(c.Arg(i)), Value: string(c.Arg(i + 1))})
	}
	if err := c.Engine().Config.Set(pairs, c.Client.Local); err != nil {
		return err
	}
	c.Engine().EvictClients() // their limit may now be lower
	c.Reply.OK()
	return nil
}

// configSecret also hides what is in the place of a name but is none, since a
// missing argument moves a password there.
func configSecret(args [][]byte, i int) bool {
	switch {
	case i < 2:
		return false
	case i%2 == 0:
		return !config.IsSetting(string(args[i]))
	}
	return config.MayBeSecret(string(args[i-1]))
}

func configRewrite(c *engine.Call) error {
	eng := c.Engine()
	return c.Background(func() func(*engine.Call) error {
		err := eng.Config.Rewrite(eng.Users)
		if err != nil && !errors.Is(err, config.ErrNoFile) {
			eng.Log.Warn("cannot rewrite the configuration file", "error", err)
			err = fmt.Errorf("Rewriting config file: %w", err)
		}
		return okUnless(err)
	})
}

func (n Node) resetStats(c *engine.Call) error {
	c.Engine().ResetStatsLocked()
	n.ResetStats()
	c.Reply.OK()
	return nil
}

func okUnless(err error) func(*engine.Call) error {
	return func(c *engine.Call) error {
		if err == nil {
			c.Reply.OK()
		}
		return err
	}
}

func texts(args [][]byte) []string {
	converted := make([]string, len(args))
	for i, arg := range args {
		converted[i] = string(arg)
	}
	return converted
}
