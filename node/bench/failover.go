//go:build linux

package main

import (
	"bufio"
	"fmt"
	"net"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const (
	// ledgerKey is a set in the first shard, to which a writer adds 0, 1, 2 and so on.
	ledgerKey = "{b}:ledger"

	writeInterval = time.Millisecond
	writeTimeout  = 50 * time.Millisecond

	shortNodeTimeout = 3 * time.Second
)

var shortNodeTimeoutArgs = []string{"--cluster-node-timeout", strconv.FormatInt(shortNodeTimeout.Milliseconds(), 10)}

// outage is what a client sees of a failover.
type outage struct {
	gap  time.Duration // the longest time between two acknowledged writes
	lost int           // acknowledged writes that the new primary lacks
}

// departure is one way in which a primary can go.
type departure struct {
	name     string
	event    func(primary, replica *server) error
	args     []string
	maxGap   time.Duration
	lossless bool // in async mode too
}

func (l *lab) departures() []departure {
	signal := func(sig syscall.Signal) func(primary, replica *server) error {
		return func(primary, _ *server) error {
			primary.Signal(sig)
			return nil
		}
	}
	promote := func(_, replica *server) error { return l.runClustertool("failover", replica.Addr()) }
	return []departure{
		{"kill -9", signal(syscall.SIGKILL), nil, time.Second, false},
		{"SIGTERM", signal(syscall.SIGTERM), nil, 300 * time.Millisecond, true},
		{"clustertool failover", promote, nil, 300 * time.Millisecond, true},
		{"frozen, node timeout 3 s", signal(syscall.SIGSTOP), shortNodeTimeoutArgs, shortNodeTimeout + 600*time.Millisecond, false},
	}
}

func failover(l *lab) ([]row, error) {
	var rows []row
	for _, c := range l.departures() {
		outages, err := inTurns(1, func(which, _ int) (outage, error) {
			defer l.stopServers()
			nodes, err := l.startCluster(which, l.bothCores, 6, 1, c.args...)
			if err != nil {
				return outage{}, err
			}
			return l.writeThrough([]*server{nodes[0], nodes[3]}, c.event)
		})
		if err != nil {
			return nil, fmt.Errorf("%s: %w", c.name, err)
		}
		gap := measure(c.name+": gap", seconds, worst(outages, func(o outage) float64 { return o.gap.Seconds() }))
		lost := measure(c.name+": acknowledged writes lost", plainCount, worst(outages, func(o outage) float64 { return float64(o.lost) }))
		if c.lossless {
			lost = lost.atMost(0)
		}
		rows = append(rows, gap.atMost(c.maxGap.Seconds()), lost)
	}
	return rows, nil
}

// writeThrough writes to a shard while event befalls it, until a replica has
// acknowledged writes for a while. It turns to the next node after any
// failure, so the gap is the cluster's and not a client library's back-off.
func (l *lab) writeThrough(shard []*server, event func(primary, replica *server) error) (outage, error) {
	const writesBefore, writesAfter = 1000, 200
	primary, replica := shard[0], shard[1]
	if err := l.awaitReplicas(primary, len(shard)-1); err != nil {
		return outage{}, err
	}
	links := make([]link, len(shard))
	for i, node := range shard {
		links[i].addr = node.Addr()
		defer links[i].drop()
	}

	var result outage
	var acknowledged []string
	eventErr := make(chan error, 1)
	lastAck, current, onReplica := time.Now(), 0, 0
	for next := 0; onReplica < writesAfter; next++ {
		l.sleep(writeInterval)
		if l.ctx.Err() != nil || time.Since(lastAck) > patience || len(acknowledged) > int(patience/writeInterval) {
			return outage{}, fmt.Errorf("the replica did not take over:\n%s", replica.Log())
		}
		member := strconv.Itoa(next)
		if !links[current].add(member) {
			current = (current + 1) % len(links)
			continue
		}
		result.gap, lastAck = max(result.gap, time.Since(lastAck)), time.Now()
		onReplica += min(current, 1)
		if acknowledged = append(acknowledged, member); len(acknowledged) == writesBefore {
			go func() { eventErr <- event(primary, replica) }()
		}
	}
	if len(acknowledged)-onReplica < writesBefore {
		return outage{}, fmt.Errorf("the replica took over too early:\n%s", replica.Log())
	}
	if err := <-eventErr; err != nil {
		return outage{}, err
	}

	held, err := shard[current].client.SMembersMap(l.ctx, ledgerKey).Result()
	for _, member := range acknowledged {
		if _, ok := held[member]; !ok {
			result.lost++
		}
	}
	return result, err
}

// link is a connection that is made when needed and dropped when it fails.
type link struct {
	addr string
	conn net.Conn
}

// add reports whether the node acknowledged adding member to the ledger.
func (k *link) add(member string) bool {
	if k.conn == nil {
		conn, err := net.DialTimeout("tcp", k.addr, writeTimeout)
		if err != nil {
			return false
		}
		k.conn = conn
	}
	_ = k.conn.SetDeadline(time.Now().Add(writeTimeout))
	fmt.Fprintf(k.conn, "SADD %s %s\r\n", ledgerKey, member) // a failure shows in the read
	reply, err := bufio.NewReader(k.conn).ReadString('\n')
	if err != nil {
		k.drop()
	}
	return err == nil && strings.HasPrefix(reply, ":")
}

func (k *link) drop() {
	if k.conn != nil {
		_ = k.conn.Close()
		k.conn = nil
	}
}
