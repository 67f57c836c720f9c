package resp

import (
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestLoginSendsTheFormThatItsCredentialsNeed(t *testing.T) {
	for as, want := range map[Credentials]string{
		{}:                             "",
		{User: "ann"}:                  "",
		{Password: "a b"}:              "*2\r\n$4\r\nAUTH\r\n$3\r\na b\r\n",
		{User: "ann", Password: "a b"}: "*3\r\n$4\r\nAUTH\r\n$3\r\nann\r\n$3\r\na b\r\n",
	} {
		var sent strings.Builder
		if err := NewConn(strings.NewReader("+OK\r\n"), &sent).Login(as); err != nil || sent.String() != want {
			t.Errorf("%+v: sent %q, %v", as, sent.String(), err)
		}
	}
}

func TestARefusalIsToldFromABrokenConnection(t *testing.T) {
	c := NewConn(strings.NewReader("-WRONGPASS no\r\n"), io.Discard)
	err := c.Login(Credentials{Password: "s3cret"})
	if refusal := Refusal(err); refusal == nil || refusal.Reply != "WRONGPASS no" || strings.Contains(err.Error(), "s3cret") {
		t.Errorf("refused: got %v", err)
	}
	if _, err := c.Call("PING"); err == nil || Refusal(err) != nil {
		t.Errorf("closed: got %v", err)
	}
}

func TestAStallGuardEndsOnlyATransferThatStandsStill(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		guard := StallGuard{near, func() time.Duration { return time.Second }}
		const pieces = 5
		go func() {
			for range pieces {
				time.Sleep(900 * time.Millisecond)
				_, _ = io.CopyN(io.Discard, far, maxWriteBytes)
			}
		}()
		n, err := guard.Write(make([]byte, (pieces+1)*maxWriteBytes))
		if n != pieces*maxWriteBytes || !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("wrote %d bytes: %v", n, err)
		}
		if _, err := guard.Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("read: %v", err)
		}
	})
}
