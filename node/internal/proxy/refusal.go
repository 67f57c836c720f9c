package proxy

import (
	"strconv"
	"strings"

	"github.com/slotd/slotd/slots"
)

// passingRefusals are the errors with which slotd and Redis decline to run a
// request for now. They are matched whole, because an error with the same code
// may come from a script or a write that has run.
var passingRefusals = map[string]string{
	errRehashing:                       "its keys are divided between two nodes while their slot moves",
	"CLUSTERDOWN Hash slot not served": "no node serves the slot",
	"CLUSTERDOWN The cluster is down":  "the cluster is down",
	"CLUSTERDOWN The cluster is down and only accepts read commands":                               "the cluster is down",
	"LOADING Redis is loading the dataset in memory":                                               "its node is loading",
	"LOADING this primary has restarted, and is comparing its data with its replicas'":             "its node has restarted",
	"TRYAGAIN A majority of the shard has not confirmed this read":                                 "its shard has no majority",
	"NOREPLICAS This primary does not have a majority of its shard":                                "its shard has no majority",
	"UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)": "its node has become a replica",
}

const (
	errRehashing    = "TRYAGAIN Multiple keys request during rehashing of slot"
	errReadOnly     = "READONLY You can't write against a read only replica."
	execAbortPrefix = "EXECABORT Transaction discarded because of: "
)

func errorText(reply []byte) string { return strings.TrimSuffix(string(reply[1:]), "\r\n") }

// retryRefused reports whether an error from a link says that the request did not
// run and may yet. If so, it has arranged that.
func (k *link) retryRefused(r *request, reply []byte) bool {
	l, p := k.lane, r.pipeline
	text := strings.TrimPrefix(errorText(reply), execAbortPrefix)
	if r.is(acrossSlots) && p.retryCrossSlot(r, text) {
		return true
	}
	if k.pool.readOnly && strings.HasPrefix(text, "MASTERDOWN ") {
		p.redirect(r, nil)
		return true
	}
	why, passing := passingRefusals[text]
	if !passing && !r.is(scripted) && strings.HasPrefix(text, "TRYAGAIN ") {
		why, passing = "its node asks to try again", true
	}
	if passing {
		if text == errRehashing {
			l.verified[r.slot], l.verified[everySlot] = false, false
		} else {
			clear(l.verified[:])
		}
		p.hold(r, why)
		return true
	}
	if text == errReadOnly && r.is(forShard) {
		p.hold(r, "its node has become a replica")
		return true
	}

	words := strings.Split(text, " ")
	if len(words) != 3 || (words[0] != "MOVED" && words[0] != "ASK") {
		return false
	}
	if slot, err := slots.Parse(words[1]); err != nil || slot != r.slot {
		return false
	}
	colon := strings.LastIndexByte(words[2], ':')
	port, _ := strconv.ParseInt(words[2][colon+1:], 10, 64)
	addr, ok := address(k.node.addr, words[2][:max(colon, 0)], port)
	if r.is(scripted) && addr == k.node.addr {
		return false
	}
	l.verified[r.slot], l.verified[everySlot] = false, false
	switch {
	case !ok:
		p.hold(r, "the node that serves the slot has no known address")
	case r.is(scripted) && !l.topology.has(addr):
		// A script must not be able to choose where users' passwords are sent.
		p.hold(r, "the script was redirected to an address outside the cluster")
		r.awaits = addr
	case words[0] == "ASK":
		p.redirect(r, l.node(addr))
	default:
		l.patch(r.slot, l.node(addr))
		l.proxy.discovery.markStale()
		p.redirect(r, nil)
	}
	return true
}
