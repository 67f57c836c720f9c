package differential

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/node/internal/testkit/oracle/wire"
)

// markerChannel gets a message after each batch, which shows where its events end.
const markerChannel = "__keyevent@marker"

// server is one side of a pair.
type server struct {
	addr             string
	commands, events *wire.Conn
}

func connect(addr string, protocol int) (*server, error) {
	commands, err := wire.Dial(addr, protocol)
	if err != nil {
		return nil, err
	}
	events, err := wire.Dial(addr, 2)
	if err != nil {
		commands.Close()
		return nil, err
	}
	s := &server{addr, commands, events}
	if _, err := events.Require("PSUBSCRIBE", "__keyevent@*"); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *server) close() {
	s.commands.Close()
	s.events.Close()
}

// takeEvents returns the keyspace events since the last call, each as its channel and its key.
func (s *server) takeEvents() (events [][]string, err error) {
	if _, err := s.commands.Require("PUBLISH", markerChannel, ""); err != nil {
		return nil, err
	}
	for {
		message, err := s.events.Read()
		if err != nil {
			return nil, err
		}
		texts := message.Texts()
		switch {
		case len(texts) != 4:
			return nil, fmt.Errorf("%s is not a message", message)
		case texts[2] == markerChannel:
			return events, nil
		}
		events = append(events, []string{strings.TrimPrefix(texts[2], "__keyevent@"), texts[3]})
	}
}

// compareEvents compares the events of the last few commands.
func (p *Pair) compareEvents(commands int) error {
	got, gotErr := p.subject.takeEvents()
	want, wantErr := p.reference.takeEvents()
	if err := errors.Join(gotErr, wantErr); err != nil {
		return err
	}
	for len(got) > 0 && len(want) > 0 && slices.Equal(got[0], want[0]) {
		got, want = got[1:], want[1:]
	}
	if len(got)+len(want) == 0 {
		return nil
	}
	got, want = got[:min(len(got), 3)], want[:min(len(want), 3)]
	return fmt.Errorf("keyspace events differ\n   got %.40q\n  want %.40q\nin this batch:\n%s", got, want, p.history.last(commands))
}
