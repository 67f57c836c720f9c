package replication

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/data/journal"
)

// maxLineBytes is the longest reply that a handshake accepts.
const maxLineBytes = 4 << 10

// offer is a primary's answer to PSYNC: its stream goes on from offset in history id.
type offer struct {
	id     string
	offset journal.Position
	full   bool // a snapshot comes first
	terms
}

// handshake introduces this node, and asks for the stream.
func (l *link) handshake(in *bufio.Reader, out io.Writer) (offer, error) {
	primary := resp.NewConn(in, out)
	if err := l.introduce(primary); err != nil {
		return offer{}, err
	}
	held := l.heldState()
	request := []string{"PSYNC", "?", "-1"}
	if !held.full {
		request = []string{"PSYNC", held.id, strconv.FormatInt(int64(held.offset)+1, 10)}
	}
	if l.takeover != nil {
		request = append(request, "FAILOVER")
	}
	if err := primary.Send(request...); err != nil {
		return offer{}, err
	}
	reply, err := readLine(in)
	if err != nil {
		return offer{}, err
	}
	return parseOffer(reply, held)
}

// introduce logs in, describes this node, and checks that the primary is the one that is meant.
func (l *link) introduce(primary *resp.Conn) error {
	if err := l.logIn(primary); err != nil {
		return explainRefusal(err, "masteruser and masterauth")
	}
	for _, request := range l.options() {
		// A primary need not know every option.
		if _, err := primary.Call(request...); err != nil && resp.Refusal(err) == nil {
			return err
		}
	}
	if l.shard != nil {
		if err := checkPrimaryID(primary, l.shard.PrimaryID()); err != nil {
			return err
		}
	}
	if l.ticket == "" {
		return nil
	}
	_, err := primary.Call("REPLCONF", "ballot", l.ticket)
	return explainRefusal(err, "the ballot")
}

// logIn acts as a user, as in Redis. Only where the default user is shut and no other is named does it log in as a member.
func (l *link) logIn(primary *resp.Conn) error {
	cfg := l.config()
	err := primary.Login(cfg.PeerLogin())
	if l.shard == nil || cfg.MasterAuth != "" {
		return err
	}
	if err == nil {
		if _, err = primary.Call("PING"); resp.Refusal(err) != nil && !strings.HasPrefix(resp.Refusal(err).Reply, "NOAUTH") {
			return nil
		}
	}
	if member := l.shard.MemberLogin(); resp.Refusal(err) != nil && member.Password != "" {
		return primary.Login(member)
	}
	return err
}

// checkPrimaryID asks with REPLCONF, which is all that a replication user may send. An older release knows only CLUSTER MYID.
func checkPrimaryID(primary *resp.Conn, want string) error {
	id, err := primary.Call("REPLCONF", "get", "node-id")
	if resp.Refusal(err) != nil {
		id, err = primary.Call("CLUSTER", "MYID")
	}
	if err != nil && resp.Refusal(err) == nil {
		return err
	}
	if id.Text != want {
		return fmt.Errorf("the server there is not node %s: it says %.200q", want, id.Text)
	}
	return nil
}

func explainRefusal(err error, of string) error {
	if refusal := resp.Refusal(err); refusal != nil {
		return fmt.Errorf("the primary refuses %s: -%.200s", of, refusal.Reply)
	}
	return err
}

func (l *link) options() (requests [][]string) {
	cfg := l.config()
	requests = append(requests, []string{"REPLCONF", "listening-port", strconv.Itoa(cfg.ReplicaPort())})
	if cfg.ReplicaAnnounceIP != "" {
		requests = append(requests, []string{"REPLCONF", "ip-address", cfg.ReplicaAnnounceIP})
	}
	if l.shard != nil {
		requests = append(requests, []string{"REPLCONF", "set-cluster-node-id", l.shard.OwnID()}, []string{"REPLCONF", "capa", LineageCapability})
	}
	// Valkey sends a replica of unknown version an old format, which cannot hold expiring fields.
	requests = append(requests, []string{"REPLCONF", "version", rdb.ValkeyRelease})
	return append(requests, []string{"REPLCONF", "capa", "eof", "capa", "psync2"})
}

// heldState returns the offer that would suit this node best.
func (l *link) heldState() offer {
	l.mu.Lock()
	defer l.mu.Unlock()
	return offer{id: l.history.id, offset: l.journal.End(), full: !l.history.tracked || l.unreadable}
}

func parseOffer(reply string, held offer) (offer, error) {
	switch words := strings.Split(reply, " "); {
	case reply[0] == '-':
		return offer{}, fmt.Errorf("the primary refuses to sync: %.200s", reply[1:])
	case reply == "+CONTINUE" && !held.full:
		return held, nil
	case words[0] == "+CONTINUE" && !held.full && len(words) >= 2 && isID(words[1]):
		return offer{id: words[1], offset: held.offset, terms: parseTerms(words[2:])}, nil
	case words[0] == "+FULLRESYNC" && len(words) >= 3 && isID(words[1]):
		if offset, ok := parseOffset(words[2]); ok {
			return offer{id: words[1], offset: offset, full: true, terms: parseTerms(words[3:])}, nil
		}
	}
	return offer{}, fmt.Errorf("the primary's reply to PSYNC makes no sense: %.200q", reply)
}

// parseOffset leaves room for the journal to grow without overflow.
func parseOffset(text string) (_ journal.Position, ok bool) {
	offset, err := strconv.ParseUint(text, 10, 62)
	return journal.Position(offset), err == nil
}

// readLine skips the empty lines by which a busy primary shows that it is alive.
func readLine(in *bufio.Reader) (string, error) {
	for {
		line, err := in.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) {
			return "", fmt.Errorf("the primary's reply is longer than %d bytes", maxLineBytes)
		}
		if err != nil {
			return "", err
		}
		if text := strings.TrimRight(string(line), "\r\n"); text != "" {
			return text, nil
		}
	}
}
