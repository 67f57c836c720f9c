//go:build linux

package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/slotd/slotd/node/bench/internal/load"
)

// order is a typical document of 1 kB, minified.
const order = `{"id":"order:` + load.Number + `","status":"shipped","created":"2026-03-14T09:26:53Z","paid":true,"coupon":null,` +
	`"customer":{"id":482913,"name":"Maria Lindqvist","email":"maria.lindqvist@example.com","phone":"+46 70 123 45 67","vip":false},` +
	`"address":{"street":"Storgatan 12","city":"Göteborg","zip":"411 38","country":"SE","location":[11.9746,57.7089]},` +
	`"items":[{"sku":"KB-2041-BLK","title":"Wireless mechanical keyboard","quantity":1,"price":129.95,"tags":["office","wireless"]},` +
	`{"sku":"MS-7710-GRY","title":"Ergonomic vertical mouse","quantity":2,"price":49.5,"tags":["office","ergonomic"]},` +
	`{"sku":"CB-0093-2M","title":"Braided USB-C cable, 2 m","quantity":3,"price":12.99,"tags":["cable"]}],` +
	`"note":"Please leave the parcel with the neighbour at number 14 if nobody is at home. The door code is on the label, and the dog is friendly.",` +
	`"shipping":{"carrier":"PostNord","tracking":"UA123456789SE","weight":1.85,"insured":true},` +
	`"currency":"EUR","tax":66.98,"total":334.9,"views":100,"updated":1773480413}`

func bulkReply(text string) string { return fmt.Sprintf("$%d\r\n%s\r\n", len(text), text) }

// documents compares a document on slotd with its text as a string on the peer, which needs a module for JSON.
func documents(l *lab) ([]row, error) {
	keys := l.scaled(200_000)
	workload := func(reply string, command ...string) load.Workload {
		return load.Workload{Command: command, Reply: reply, Keys: keys}
	}
	set, get := workload("+OK\r\n", "SET", load.Key, order), workload(bulkReply(order), "GET", load.Key)
	setDocument := workload("+OK\r\n", "JSON.SET", load.Key, "$", order)
	// The generator needs the same reply each time, so a request adds one and takes it off, beside two SETs.
	count, setTwice := workload(bulkReply("[101]")+bulkReply("[100]"), "JSON.NUMINCRBY", load.Key, "$.views", "1"), set
	count.Then = [][]string{{"JSON.NUMINCRBY", load.Key, "$.views", "-1"}}
	setTwice.Then, setTwice.Reply = [][]string{set.Command}, set.Reply+set.Reply

	servers, err := l.startStandalonePair()
	if err != nil {
		return nil, err
	}
	before, err := resident(servers)
	if err = errors.Join(err, l.fill(setDocument, servers[slotdServer]), l.fill(set, servers[redisServer])); err != nil {
		return nil, err
	}
	after, err := l.settledMemory(servers, keys)
	if err != nil {
		return nil, err
	}
	growth := pair[float64]{after[0] - before[0], after[1] - before[1]}
	rows := []row{measure(fmt.Sprintf("memory for a document of %d bytes", len(order)), plainBytes, each(growth, keys)).ratioAtMost(1)}
	for _, c := range []struct {
		name        string
		ours, peers load.Workload
		ratio       float64
	}{
		{"JSON.GET of a field, beside GET", workload(bulkReply(`["PostNord"]`), "JSON.GET", load.Key, "$.shipping.carrier"), get, 1},
		{"two JSON.NUMINCRBY, beside two SET", count, setTwice, 1},
		{"JSON.GET of the whole, beside GET", workload(bulkReply(order), "JSON.GET", load.Key), get, 0.5},
		{"JSON.SET of the whole, beside SET", setDocument, set, 0.5},
	} {
		for _, pipeline := range []int{1, 16} {
			workloads := pair[load.Workload]{slotdServer: c.ours, redisServer: c.peers}
			turns, err := inTurns(l.rounds, func(which, round int) (turn, error) {
				return l.takeTurn(servers[which], workloads[which], pipeline, round)
			})
			if err != nil {
				return nil, err
			}
			name := fmt.Sprintf("%s, pipeline %d: ", c.name, pipeline)
			rows = append(rows, measure(name+"requests a second", thousands, medians(turns, turn.PerSecond)).ratioAtLeast(c.ratio),
				measure(name+"server CPU a request", nanoseconds, medians(turns, turn.cpuPerRequest)))
		}
	}
	large, err := l.largeDocument(servers[slotdServer], min(keys, 10_000))
	return append(rows, large...), err
}

// largeDocument changes a field of one of so many orders: in their own keys, and all in one document.
func (l *lab) largeDocument(s *server, orders uint64) ([]row, error) {
	members := make([]string, orders)
	for i := range members {
		members[i] = strings.ReplaceAll(`"`+load.Key+`":`+order, load.Number, fmt.Sprintf("%0*d", len(load.Number), i))
	}
	if err := s.client.JSONSet(l.ctx, "orders", "$", "{"+strings.Join(members, ",")+"}").Err(); err != nil {
		return nil, err
	}
	commands := pair[[]string]{{"JSON.SET", "orders", "$." + load.Key + ".views", "7"}, {"JSON.SET", load.Key, "$.views", "7"}}
	turns, err := inTurns(l.rounds, func(which, round int) (turn, error) {
		return l.takeTurn(s, load.Workload{Command: commands[which], Reply: "+OK\r\n", Keys: orders}, 16, round)
	})
	if err != nil {
		return nil, err
	}
	costs := medians(turns, turn.cpuPerRequest)
	return []row{
		measure("CPU to set a field of a 1 kB document", nanoseconds, slotdOnly(costs[1])),
		measure("of a 10 MB document, as a multiple of that", times, slotdOnly(costs[0]/costs[1])).atMost(10),
	}, nil
}
