package proxy

import (
	"strings"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// policy is how the proxy treats a command.
type policy struct {
	// take starts on a request, or reports false if it must wait.
	take func(s *session, c *call) bool
	// split, if set, lets a request have keys in several slots, and makes its reply.
	split merge
	// sharedArgs counts the last arguments, which every part gets. checkSplit, if set, may refuse the split.
	sharedArgs int
	checkSplit func(args [][]byte) error
	traits     traits
	// needsUser says that the request reaches a node.
	needsUser bool
	// inTransaction is nil if the command may be queued, and otherwise says why not.
	inTransaction error
}

// policiesFor decides on every command. One with keys goes to their node, and
// one without is refused unless it is named here.
func policiesFor(table *engine.Table) map[*engine.Spec]policy {
	named := namedPolicies()
	policies := map[*engine.Spec]policy{}
	for cmd := range table.All() {
		name := cmd.FullName()
		parent, _, _ := strings.Cut(name, "|")
		p, found := named[name]
		if !found {
			p, found = named[parent]
		}
		switch {
		case cmd.Name == "help":
			p = policy{take: runLocally, inTransaction: errOwnState}
		case found:
		case cmd.Flags&spec.Admin != 0 || (len(cmd.Keys) == 0 && cmd.FindKeys == nil):
			p = refusedWith(errSingleNode)
		default:
			p = forwarded(0)
		}
		if cmd.Flags&spec.ReadOnly != 0 && name != "ft.cursor" { // which moves on
			p.traits |= repeatable
		}
		if cmd.Flags&spec.Blocking != 0 {
			if p.traits |= blocking | private; cmd.Flags&spec.Write != 0 {
				p.traits |= popping
			}
		}
		if cmd.ACL&spec.ACLScripting != 0 {
			p.traits |= scripted
		}
		policies[cmd] = p
	}
	return policies
}

const (
	errOwnState    = engine.Error("ERR the proxy answers this command itself, so it cannot be part of a transaction")
	errEveryShard  = engine.Error("ERR this command covers all shards, so it cannot be part of a transaction through the proxy")
	errSubscribing = engine.Error("ERR the proxy cannot change subscriptions inside a transaction")
	errSingleNode  = unavailable("it concerns a single node; connect to that node")
)

func namedPolicies() map[string]policy {
	named := map[string]policy{}
	set := func(names string, p policy) {
		for name := range strings.FieldsSeq(names) {
			named[name] = p
		}
	}
	own := func(take func(*session, *call) bool) policy { return policy{take: take, inTransaction: errOwnState} }
	onShards := func(take func(*session, *call) bool, t traits) policy {
		return policy{take: take, traits: t, needsUser: true, inTransaction: errEveryShard}
	}
	withUser := func(take func(*session, *call) bool, inTransaction error) policy {
		return policy{take: take, needsUser: true, inTransaction: inTransaction}
	}

	set("echo", policy{take: runLocally})
	set("ping", policy{take: ping})
	set("select", policy{take: selectDB})
	set("client|id client|getname client|setname client|setinfo client|capa client|no-evict command script|debug", own(runLocally))
	// Clients ask these to find out whether they must follow redirections.
	set("cluster readonly readwrite asking", refusedWith(engine.Error("ERR This instance has cluster support disabled")))
	set("quit", own(runLocally))
	set("reset", own(reset))
	set("auth", own(auth))
	set("hello", own(hello))
	set("info", withUser(describeCluster, errOwnState))
	set("client|list client|info client|kill", withUser(ownClients, errOwnState))
	set("config|get", policy{take: configGet, traits: repeatable, needsUser: true})
	set("config|set", withUser(configSet, errSingleNode))
	set("wait waitaof", withUser(wait, errEveryShard))
	set("slowlog|get", onShards(slowlogGet, repeatable))
	set("slowlog|len", onShards(everyShard(mergeSum), repeatable))
	set("slowlog|reset", onShards(everyShard(mergeAgreeing), repeatable))

	set("publish spublish", forwarded(publishing))
	set("time lolwut acl|whoami acl|cat acl|genpass function|list function|dump function|stats module|list", forwarded(repeatable))
	set("pubsub|channels pubsub|numsub pubsub|numpat", forwarded(repeatable))
	// A node answers these for all shards, and may take long enough to hold up a shared link.
	set("ft.search ft.aggregate ft.explain ft.explaincli ft.info ft._list ft.aliaslist", onShards(forward, private))
	set("ft.cursor ft.create ft.alter ft.dropindex ft.aliasadd ft.aliasupdate ft.aliasdel", onShards(forward, private))
	set("mget", splitting(mergeInKeyOrder))
	set("mset", splitting(mergeAgreeing))
	set("json.mget", policy{take: forward, split: mergeInKeyOrder, sharedArgs: 1, needsUser: true})
	set("json.mset", policy{take: forward, split: mergeAgreeing, checkSplit: checkJSON, needsUser: true})
	set("del unlink exists touch", splitting(mergeSum))

	set("scan", withUser(scan, errOwnState))
	set("keys", onShards(everyShard(mergeLists), 0))
	set("dbsize", onShards(everyShard(mergeSum), 0))
	set("randomkey", onShards(everyShard(mergeRandom), 0))
	set("flushall flushdb function|load function|delete function|flush function|restore", onShards(everyShard(mergeAgreeing), 0))
	set("script|load script|flush", onShards(everyShard(mergeAgreeing), repeatable))
	set("script|exists", onShards(everyShard(mergeEverywhere), repeatable))
	set("script|show", onShards(everyShard(mergeAnySuccess), repeatable))
	set("script|kill function|kill", onShards(everyShard(mergeAnySuccess), 0))
	set("pubsub|shardchannels", onShards(everyShard(mergeLists), repeatable))
	set("pubsub|shardnumsub", onShards(everyShard(mergeCounts), repeatable))

	set("multi", withUser(multi, nil))
	set("exec", withUser(exec, nil))
	set("discard", withUser(discard, nil))
	set("watch", withUser(watchKeys, nil))
	set("unwatch", withUser(unwatch, nil))

	for kind, verbs := range channelKinds {
		set(verbs.subscribe, withUser(subscribe(channelKind(kind)), errSubscribing))
		set(verbs.unsubscribe, withUser(unsubscribe(channelKind(kind)), errSubscribing))
	}

	set("client", refusedFor("the proxy shares its connections to the nodes among clients"))
	set("swapdb", refusedFor("the shards of a cluster cannot swap at one instant"))
	set("migrate restore-asking", refusedWith(errSingleNode))
	return named
}

func forwarded(t traits) policy { return policy{take: forward, traits: t, needsUser: true} }

func splitting(merge merge) policy { return policy{take: forward, split: merge, needsUser: true} }

func refusedFor(reason string) policy {
	return refusedWith(unavailable(reason))
}

// unavailable is the reason that a command cannot work through a proxy.
type unavailable string

func (u unavailable) Error() string { return string(u) }

func refusedWith(err error) policy {
	return policy{
		take: func(s *session, c *call) bool {
			s.refuse(c.explain(err))
			return true
		},
		inTransaction: err,
	}
}

// explain adds the command's name to a reason.
func (c *call) explain(err error) error {
	if reason, ok := err.(unavailable); ok { //nolint:errorlint // it is never wrapped
		return engine.Errorf("ERR '%s' is not available through the proxy: %s", c.cmd.FullName(), reason)
	}
	return err
}
