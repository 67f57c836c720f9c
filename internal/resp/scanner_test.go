package resp

import (
	"slices"
	"strings"
	"testing"
)

func TestScannerFindsEachReplyHoweverTheStreamIsCut(t *testing.T) {
	want := []string{
		"+OK\r\n", "-ERR no\r\n", ":-12\r\n", "$-1\r\n", "*-1\r\n", "_\r\n", "$0\r\n\r\n", "$4\r\n\r\n+x\r\n", "*0\r\n",
		"*2\r\n*1\r\n$1\r\na\r\n%1\r\n,1.5\r\n#t\r\n", "~1\r\n(123\r\n", ">2\r\n=5\r\ntxt:a\r\n!1\r\nx\r\n",
		"|1\r\n+ttl\r\n:1\r\n$1\r\nv\r\n", strings.Repeat("*1\r\n", 1000) + ":1\r\n",
	}
	stream := strings.Join(want, "")
	for piece := 1; piece < 40; piece++ {
		var s Scanner
		var got []string
		var unread, reply []byte
		for arrived := range slices.Chunk([]byte(stream), piece) {
			unread = append(unread, arrived...)
			for whole := true; whole; {
				length, ended, err := s.Scan(unread)
				if err != nil {
					t.Fatal(err)
				}
				reply, unread = append(reply, unread[:length]...), unread[length:]
				if whole = ended; whole {
					got, reply = append(got, string(reply)), nil
				}
			}
		}
		if !slices.Equal(got, want) {
			t.Fatalf("in pieces of %d: got %q", piece, got)
		}
	}
}

func TestScannerRefusesWhatIsNoReply(t *testing.T) {
	for _, input := range []string{"\n", "+OK\n", "HTTP/1.1 400\r\n", "$x\r\n", "*-2\r\n", "$9223372036854775807\r\n"} {
		if _, _, err := new(Scanner).Scan([]byte(input)); err == nil {
			t.Errorf("%q was accepted", input)
		}
	}
}
