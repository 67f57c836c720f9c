package transcript

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/node/internal/testkit/oracle/wire"
)

// Player plays transcripts against one server, in one protocol.
type Player struct {
	Addr     string
	Server   Server
	Protocol int
	// Record makes Play store the replies that differ instead of reporting them.
	Record bool
	// Behind, if Addr is a proxy, is the only node of its cluster. Tally is then needed too.
	Behind string
	Tally  *Tally
}

// Play runs every case of f, and returns an error that lists each wrong reply.
func (p Player) Play(f *File) error {
	control, err := wire.Dial(cmp.Or(p.Behind, p.Addr), 2)
	if err != nil {
		return err
	}
	defer control.Close()
	var failures []error
	for _, c := range f.Cases {
		if c.appliesTo(p.Protocol) && c.authority <= p.Server {
			s := &session{Player: p, control: control, clients: map[string]*client{}}
			failures = append(failures, s.playCase(f.Name, c)...)
			if err := s.reset(); err != nil {
				return errors.Join(append(failures, fmt.Errorf("%s: cleaning up after %q: %w", f.Name, c.Name, err))...)
			}
		}
	}
	return errors.Join(failures...)
}

func (s *session) playCase(file string, c *Case) (failures []error) {
	for _, step := range c.Steps {
		if !step.appliesTo(s.Protocol) {
			continue
		}
		where := fmt.Sprintf("%s:%d: RESP%d: %s", file, step.lineNumber, s.Protocol, step.source)
		var got wire.Reply
		for i := range step.repeat {
			var err error
			got, err = s.perform(step, i+1)
			if s.Behind != "" && isRefusalByProxy(got) && !step.expected(s.Protocol).Matches(got) {
				s.Tally.Refused[refusalName(got)]++
				return failures
			}
			if err != nil {
				return append(failures, fmt.Errorf("%s: %w", where, err))
			}
		}
		if max(c.authority, step.authority) < Later {
			got = withoutLaterFields(step.Args, got)
		}
		got, want := step.canonical(got), step.canonical(step.expected(s.Protocol))
		switch {
		case !step.action.hasReply() || step.authority > s.Server:
		case s.Record && step.action != until:
			step.record(s.Protocol, got)
		case want.IsZero():
			failures = append(failures, fmt.Errorf("%s: no reply has been recorded", where))
		case !want.Matches(got):
			failures = append(failures, fmt.Errorf("%s\n   got %.2000s\n  want %.2000s", where, got, want))
		}
	}
	if s.Behind != "" {
		s.Tally.Played++
	}
	return failures
}

// withoutLaterFields drops what Redis 8.6 has added to XINFO STREAM, so that the rest is still compared with a recording.
func withoutLaterFields(args []string, r wire.Reply) wire.Reply {
	const fields = 6
	first := slices.IndexFunc(r.Elements, func(e wire.Reply) bool { return e.Text == "idmp-duration" })
	if first >= 0 && len(args) > 0 && strings.EqualFold(args[0], "XINFO") {
		r.Elements = slices.Delete(r.Elements, first, first+2*fields)
	}
	return r
}

func (s *session) perform(step *Step, iteration int) (got wire.Reply, err error) {
	c, err := s.client(step.connection)
	if err != nil {
		return got, err
	}
	args := s.expand(step, iteration)
	if err := s.rememberSettings(args); err != nil {
		return got, err
	}
	s.rememberUser(args)
	switch {
	case s.Behind == "":
	case step.action == call && administers(args):
		return s.control.Do(args...)
	case step.action == block:
		return got, s.blockThroughProxy(c, args)
	case step.action == hangUp:
		return got, errors.Join(s.hangUp(step.connection), s.awaitQuietProxy())
	}
	switch step.action {
	case call:
		return c.Do(args...)
	case callRaw:
		if err := c.SendRaw([]byte(strings.Join(args, ""))); err != nil {
			return got, err
		}
		return c.Read()
	case until:
		err = await("the reply "+step.expected(s.Protocol).String(), func() (bool, error) {
			got, err = c.Do(args...)
			return step.authority > s.Server || s.Behind != "" && isRefusalByProxy(got) || step.expected(s.Protocol).Matches(step.canonical(got)), err
		})
	case readOnly:
		return c.Read()
	case sendOnly:
		err = c.Send(args)
	case block:
		if err = c.Send(args); err == nil {
			err = s.awaitBlocked(c)
		}
	case hangUp:
		err = s.hangUp(step.connection)
	}
	return got, err
}

// expand fills in $i, in a repeated step, and the client IDs written as $id:name.
func (s *session) expand(step *Step, iteration int) []string {
	args := make([]string, len(step.Args))
	for i, arg := range step.Args {
		if name, ok := strings.CutPrefix(arg, "$id:"); ok && s.clients[name] != nil {
			arg = s.clients[name].id
		} else if step.repeat > 1 {
			arg = strings.ReplaceAll(arg, "$i", strconv.Itoa(iteration))
		}
		args[i] = arg
	}
	return args
}
