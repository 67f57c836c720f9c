package simulator

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/slots"
)

// Play runs a scenario, in the language that testdata/scenarios/README.md
// describes. An error names its line, and ends with the latest events.
func Play(script string, seed uint64) error {
	var c *Cluster
	for i, line := range strings.Split(script, "\n") {
		line, _, _ = strings.Cut(line, "#")
		var err error
		switch words := strings.Fields(line); {
		case len(words) == 0:
			continue
		case words[0] == "cluster":
			c, err = newFromWords(seed, words[1:])
		case c == nil:
			err = errors.New(`a scenario starts with "cluster"`)
		default:
			c.logf("> %s", line)
			err = c.perform(words)
		}
		if err == nil {
			err = c.world.Run(0)
		}
		if err != nil && c != nil {
			err = fmt.Errorf("%w\n%s", err, c.Trace())
		}
		if err != nil {
			return fmt.Errorf("line %d: %s: %w", i+1, strings.TrimSpace(line), err)
		}
	}
	return nil
}

func newFromWords(seed uint64, words []string) (*Cluster, error) {
	shape := Shape{Timeout: 15 * time.Second}
	for _, word := range words {
		var err error
		switch name, value, _ := strings.Cut(word, "="); name {
		case "primaries":
			shape.Primaries, err = strconv.Atoi(value)
		case "replicas":
			shape.Replicas, err = strconv.Atoi(value)
		case "voters":
			shape.FillSeats = value == "auto"
		case "witnesses":
			shape.Witnesses, err = strconv.Atoi(value)
		case "zones":
			shape.Zones, err = strconv.Atoi(value)
		case "timeout":
			shape.Timeout, err = time.ParseDuration(value)
		default:
			err = fmt.Errorf("unknown option %q", word)
		}
		if err != nil {
			return nil, err
		}
	}
	return New(seed, shape, Defects{})
}

// scriptError is a mistake in the script, as opposed to an unmet expectation.
type scriptError string

func (e scriptError) Error() string { return string(e) }

func (c *Cluster) named(name string) (*server, error) {
	if i := slices.IndexFunc(c.servers, func(s *server) bool { return s.name == name }); i >= 0 {
		return c.servers[i], nil
	}
	return nil, scriptError(fmt.Sprintf("no node is named %q", name))
}

func (c *Cluster) perform(words []string) error {
	verb, args := words[0], words[1:]
	if verb == "heal" {
		c.network.Heal()
		return nil
	}
	if len(args) == 0 {
		return scriptError("too few words")
	}
	switch verb {
	case "expect":
		return c.expect(args)
	case "advance", "within", "throughout":
		length, err := time.ParseDuration(args[0])
		if err != nil {
			return err
		}
		return c.pass(verb, length, args[1:])
	case "refused":
		err := c.perform(args)
		if _, mistake := errors.AsType[scriptError](err); mistake {
			return err
		} else if err == nil {
			return errors.New("it was accepted")
		}
		return nil
	case "loss":
		_, err := fmt.Sscanf(args[0], "%g", &c.network.Weather.Loss)
		return err
	case "repair":
		c.noRepair = args[0] == "off"
		return nil
	case "partition":
		return c.separate(args)
	case "add":
		for _, name := range args {
			c.add(name).start()
		}
		return nil
	case "seeds":
		return c.giveSeeds(args)
	}
	s, err := c.named(args[0])
	if err != nil {
		return err
	}
	return s.perform(verb, args[1:])
}

// pass lets time go by, until or while an expectation holds.
func (c *Cluster) pass(verb string, length time.Duration, expectation []string) error {
	switch verb {
	case "within":
		return c.await(length, func() error { return c.expect(expectation) })
	case "throughout":
		for end := c.world.Now() + length; c.world.Now() < end; {
			if err := errors.Join(c.world.Run(50*time.Millisecond), c.expect(expectation)); err != nil {
				return err
			}
		}
		return nil
	}
	return c.world.Run(length)
}

// separate reads "a b | c d", or "a b > c d" to drop only what a and b send.
func (c *Cluster) separate(words []string) error {
	at := slices.IndexFunc(words, func(word string) bool { return word == "|" || word == ">" })
	if at < 0 {
		return scriptError(`"|" or ">" is missing`)
	}
	for _, left := range words[:at] {
		for _, right := range words[at+1:] {
			from, fromErr := c.named(left)
			to, toErr := c.named(right)
			if err := errors.Join(fromErr, toErr); err != nil {
				return err
			}
			if c.network.Cut(from.Process, to.Process); words[at] == "|" {
				c.network.Cut(to.Process, from.Process)
			}
		}
	}
	return nil
}

// perform does something to the server's process.
func (s *server) perform(verb string, args []string) error {
	switch verb {
	case "kill":
		s.kill()
	case "stop":
		s.stop()
	case "freeze":
		s.Pause()
	case "thaw":
		s.Resume()
	case "lag":
		s.data.lagging = !slices.Equal(args, []string{"off"})
	case "unlink":
		s.data.unlinked, s.data.source = !slices.Equal(args, []string{"off"}), nil
	case "sicken":
		s.data.sick = !slices.Equal(args, []string{"off"})
	case "idle":
		s.data.idle = !slices.Equal(args, []string{"off"})
	case "start":
		return s.startWith(args)
	case "move":
		return s.relocate()
	case "hush":
		s.hushOnWin = true
	default:
		return s.command(verb, strings.Join(args, " "))
	}
	return nil
}

func (s *server) startWith(options []string) error {
	for _, option := range options {
		switch name, value, _ := strings.Cut(option, "="); name {
		case "empty":
			s.data.cutTo(0)
		case "old":
			s.data.cutTo(s.data.offset() / 2)
		case "wiped":
			s.data.cutTo(0)
			s.stored, s.storedMembers = protocol.State{}, nil
		case "moved":
			s.moveTo(s.cluster.newAddress())
		case "at":
			other, err := s.cluster.named(value)
			if err != nil {
				return err
			}
			s.moveTo(other.settings.Address.IP)
		default:
			return scriptError("unknown option " + option)
		}
	}
	s.start()
	return nil
}

// command does what a CLUSTER subcommand or CONFIG SET does.
func (s *server) command(verb, arg string) error {
	switch verb {
	case "failover":
		kind, ok := map[string]protocol.Failover{"": protocol.Coordinated, "force": protocol.Force, "takeover": protocol.Takeover}[arg]
		if !ok {
			return scriptError("unknown option " + arg)
		}
		s.cluster.audit.overridden = s.cluster.audit.overridden || kind == protocol.Takeover || kind == protocol.Force && !s.self.IsPrimary()
		return s.failover(kind)
	case "seize":
		run, err := slots.ParseRange(arg)
		set := slots.SetOf(run)
		s.cluster.audit.overridden = true
		return errors.Join(err, s.do(func(now time.Duration) error {
			s.machine.BumpEpoch(now)
			return errors.Join(s.machine.DeleteSlots(now, &set), s.machine.AddSlots(now, &set))
		}))
	case "drain":
		target, err := s.cluster.named(arg)
		if err != nil {
			return err
		}
		return s.drainTo(target)
	case "claim":
		run, err := slots.ParseRange(arg)
		set := slots.SetOf(run)
		return errors.Join(err, s.do(func(now time.Duration) error { return s.machine.AddSlots(now, &set) }))
	case "unassign":
		run, err := slots.ParseRange(arg)
		set := slots.SetOf(run)
		return errors.Join(err, s.do(func(now time.Duration) error { return s.machine.DeleteSlots(now, &set) }))
	case "voters":
		return s.fillSeats(arg == "auto")
	case "spread":
		s.machine.Unpin()
		return nil
	case "reset":
		return s.do(func(now time.Duration) error {
			s.machine.Reset(now, arg == "hard")
			return nil
		})
	case "set":
		return s.set(arg)
	}
	other, err := s.cluster.named(arg)
	switch {
	case err != nil:
		return err
	case verb == "meet":
		return s.meet(other)
	case verb == "replicate":
		return s.replicate(other)
	case verb == "forget":
		return s.do(func(now time.Duration) error { return s.machine.Forget(now, other.view.Self) })
	}
	return scriptError("unknown verb " + verb)
}

func (s *server) set(assignment string) (err error) {
	switch name, value, _ := strings.Cut(assignment, "="); name {
	case "priority":
		_, err = fmt.Sscan(value, &s.settings.Priority)
	case "validity-factor":
		_, err = fmt.Sscan(value, &s.settings.ValidityFactor)
	case "migration-barrier":
		_, err = fmt.Sscan(value, &s.settings.MigrationBarrier)
	case "allow-migration":
		s.settings.AllowMigration = value == "yes"
	case "zone":
		place(&s.settings, value)
	case "spread":
		s.settings.Spread = value == "yes"
	case "no-failover":
		s.settings.NoFailover = value == "yes"
	case "fast-failover":
		s.settings.DetectRefusal = value == "yes"
	case "timeout":
		s.settings.NodeTimeout, err = time.ParseDuration(value)
	default:
		return scriptError("unknown setting " + name)
	}
	return errors.Join(err, s.do(func(now time.Duration) error {
		s.machine.Configure(now, s.settings)
		return nil
	}))
}
