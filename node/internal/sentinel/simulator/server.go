package simulator

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/sentinel/conf"
)

// A server models as much of Redis as a sentinel sees. It keeps its role and
// its data through a restart.
type server struct {
	node
	group *Group
	runID string

	primary  *server // nil in a primary
	priority int
	offset   int64
	// syncTime is how long it takes to get in step with a new primary.
	syncTime time.Duration
	loading  bool

	orderedAt time.Duration
	linkUp    bool
	// linkedAt is when the link was last up, or negative if it never has been.
	linkedAt time.Duration
}

func (s *server) start() {
	s.Start(0)
	s.runID, s.linkUp, s.linkedAt = s.group.newID(), false, -1
	s.replicate()
}

// replicate has a primary take writes, and a replica copy them while it can.
func (s *server) replicate() {
	now, p := s.group.world.Now(), s.primary
	s.linkUp = p != nil && p.Running() && !p.Paused() && (p.primary == nil || p.linkUp) &&
		s.group.network.Connects(s.Process, p.Process) && now-s.orderedAt >= s.syncTime
	switch {
	case p == nil:
		s.offset += 10
	case s.linkUp:
		s.offset, s.linkedAt = p.offset, now
	}
	s.After(250*time.Millisecond, s.replicate)
}

func (s *server) answer(client *end, command []string) {
	switch {
	case command[0] == "MULTI":
		client.inMulti = true
		client.reply(simple("OK"))
	case command[0] == "EXEC":
		var replies []resp.Value
		for _, queued := range client.queued {
			replies = append(replies, s.run(client, queued))
		}
		client.inMulti, client.queued = false, nil
		client.reply(array(replies...))
	case client.inMulti:
		client.queued = append(client.queued, command)
		client.reply(simple("QUEUED"))
	default:
		client.reply(s.run(client, command))
	}
}

func (s *server) run(client *end, command []string) resp.Value {
	switch command[0] {
	case "PING":
		if s.loading {
			return resp.Value{Kind: resp.Error, Text: "LOADING Redis is loading the dataset in memory"}
		}
		return simple("PONG")
	case "INFO":
		return bulk(s.info())
	case "SUBSCRIBE":
		client.subscribed = true
	case "PUBLISH":
		for _, e := range s.ends {
			if e.subscribed && !e.closed {
				e.reply(array(bulk("message"), bulk(command[1]), bulk(command[2])))
			}
		}
	case "SLAVEOF":
		s.follow(command[1], command[2])
	case "CLIENT":
		for _, e := range s.ends {
			if command[1] == "KILL" && e != client && e.subscribed == (command[3] == "pubsub") {
				e.close()
			}
		}
	}
	return simple("OK")
}

func (s *server) follow(host, port string) {
	var primary *server
	if number, err := strconv.Atoi(port); err == nil {
		if s.group.planted == deafServers {
			return
		}
		primary = s.group.serverAt(conf.Addr{Host: host, Port: number})
	}
	if primary != s.primary {
		s.primary, s.linkUp, s.orderedAt = primary, false, s.group.world.Now()
	}
	if primary == nil {
		s.linkedAt = -1
	}
}

func (s *server) info() string {
	var text strings.Builder
	add := func(format string, args ...any) { fmt.Fprintf(&text, format+"\r\n", args...) }
	add("run_id:%s", s.runID)
	if s.primary == nil {
		add("role:master")
	} else {
		add("role:slave\r\nmaster_host:%s\r\nmaster_port:%d", s.primary.addr.Host, s.primary.addr.Port)
		add("slave_priority:%d\r\nslave_repl_offset:%d", s.priority, s.offset)
		switch {
		case s.linkUp:
			add("master_link_status:up")
		case s.linkedAt < 0:
			add("master_link_status:down\r\nmaster_link_down_since_seconds:-1")
		default:
			add("master_link_status:down\r\nmaster_link_down_since_seconds:%d", (s.group.world.Now()-s.linkedAt)/time.Second)
		}
	}
	for i, replica := range s.group.servers {
		if replica.primary == s && replica.linkUp && replica.Running() {
			add("slave%d:ip=%s,port=%d,state=online", i, replica.addr.Host, replica.addr.Port)
		}
	}
	return text.String()
}
