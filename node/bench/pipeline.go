//go:build linux

package main

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/slotd/slotd/internal/resp"
)

// pipeline sends a server any requests at once, and throws the replies away unread.
type pipeline struct {
	*server
	conn  net.Conn
	input []byte
}

// lastWords end a pipeline's replies.
const lastWords = "that was all"

func (l *lab) dialPipeline(s *server) (*pipeline, error) {
	conn, err := new(net.Dialer).DialContext(l.ctx, "tcp", s.Addr())
	return &pipeline{server: s, conn: conn, input: make([]byte, 1<<20)}, err
}

func encodeRequests(requests [][]string) (encoded []byte) {
	for _, request := range requests {
		encoded = resp.AppendCommand(encoded, request...)
	}
	return encoded
}

// send returns once every request has been answered.
func (p *pipeline) send(encoded []byte) error {
	if err := p.conn.SetDeadline(time.Now().Add(patience)); err != nil {
		return err
	}
	sent := make(chan error, 1)
	go func() {
		_, err := (&net.Buffers{encoded, resp.AppendCommand(nil, "ECHO", lastWords)}).WriteTo(p.conn)
		sent <- err
	}()
	end := resp.AppendBulk(nil, lastWords)
	for filled := 0; !bytes.HasSuffix(p.input[:filled], end); {
		filled = copy(p.input, p.input[max(filled-len(end), 0):filled])
		n, err := p.conn.Read(p.input[filled:])
		if filled += n; err != nil {
			return err
		}
	}
	return <-sent
}

// settledCPUTime waits until the server is asleep. Only then has the kernel counted all of its time.
func (p *pipeline) settledCPUTime() (now time.Duration, err error) {
	for before, tries := time.Duration(-1), 0; now != before && err == nil && tries < 100; tries++ {
		time.Sleep(100 * time.Microsecond)
		before = now
		now, err = cpuTime(p.PID())
	}
	return now, err
}

// cost returns the server's CPU time for some requests.
func (p *pipeline) cost(encoded []byte) (time.Duration, error) {
	before, err1 := p.settledCPUTime()
	err2 := p.send(encoded)
	after, err3 := p.settledCPUTime()
	return after - before, errors.Join(err1, err2, err3)
}

// expectNoErrors fails if the server has ever replied with an error.
func (l *lab) expectNoErrors(s *server) error {
	counts, err := l.info(s, "errorstats")
	delete(counts, "errorstat_LOADING") // from the wait for the server to start
	if err == nil && len(counts) > 0 {
		err = fmt.Errorf("%s replied with errors: %v", s.Addr(), counts)
	}
	return err
}
