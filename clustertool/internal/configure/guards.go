package configure

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/spec"
)

// leastMaxMemory is more than an empty node uses. A lower limit evicts every key.
const leastMaxMemory = 1 << 20

// checkChange refuses a value that a node would take, and that would cut it off or empty it.
func (p *Plan) checkChange(s spec.Setting) error {
	switch limit := memoryLimit(s); {
	case slices.Contains([]string{"port", "tls-port", "cluster-port", "bind", "tls-cluster"}, s.Name) || strings.HasPrefix(s.Name, "cluster-announce-"):
		return fmt.Errorf("%s line %d: %s says how a node is reached: put it in the nodes' own files, and restart them", p.file, s.Line, s.Name)
	case limit > 0 && limit < leastMaxMemory:
		return fmt.Errorf("%s line %d: maxmemory is under 1mb, which leaves room for no key: add a unit such as mb or gb", p.file, s.Line)
	}
	return nil
}

// memoryLimit returns the bytes of a maxmemory that is a size, or else 0.
func memoryLimit(s spec.Setting) (bytes int64) {
	if s.Name == "maxmemory" {
		bytes, _ = strconv.ParseInt(strings.Join(words(s.Value), " "), 10, 64)
	}
	return bytes
}

// after returns the value that a node's setting will have.
func (p *Plan) after(n *node, name string) string {
	if value, stated := p.wanted.Setting(name); stated {
		return value
	}
	return n.held[name]
}

// checkReplication refuses a file under which replicas cannot log in. Their open links
// would hide that until the next restart or failover.
func (p *Plan) checkReplication(n *node, info admin.Info) error {
	name, password := p.after(n, "masteruser"), p.after(n, "masterauth")
	if password == "" && info["slotd_version"] != "" {
		if n.Placeable {
			return nil // members have a login of their own
		}
		password = p.after(n, "requirepass")
	}
	if password == "" {
		name = "" // no login is sent
	}
	user, touched := n.heldUsers[cmp.Or(name, "default")], p.states("masteruser", "masterauth")
	if listed := p.wanted.User(cmp.Or(name, "default")); listed != nil {
		user, touched = *listed, true
	} else if requirepass, stated := p.wanted.Setting("requirepass"); stated && user.Name == "default" {
		user.NoPass, user.Hashes, touched = requirepass == "", []string{spec.HashRule(requirepass)}, true
	}
	// AUTH without a name is an error where no password is needed.
	enters := user.NoPass && (name != "" || password == "") || !user.NoPass && slices.Contains(user.Hashes, spec.HashRule(password))
	if p.wanted.Replicas == 0 || !touched || enters && allows(user, "psync", adminCategories...) && allows(user, "replconf", adminCategories...) {
		return nil
	}
	return fmt.Errorf("replicas could no longer log in as %s: in %s, set masteruser and masterauth to the login of a user that is on and has +psync +replconf +ping",
		cmp.Or(name, "default"), p.file)
}

// checkRotation refuses to replace a second bus secret that some member sends with.
func (p *Plan) checkRotation() error {
	secret, stated := p.wanted.Setting(busSecret)
	members := slices.DeleteFunc(slices.Clone(p.nodes), func(n *node) bool { return !n.inCluster })
	inUse := map[string]bool{}
	for _, n := range members {
		inUse[cmp.Or(n.held[busSecret], openBus)] = true
	}
	for _, n := range members {
		own, second, wanted := cmp.Or(n.held[busSecret], openBus), n.held[busAlternate], cmp.Or(secret, openBus)
		if stated && inUse[second] && second != own && second != wanted && own != wanted {
			return errors.New("a change of the bus secret is half done, and a third secret would split the cluster: first apply either of the two that are in use")
		}
	}
	return nil
}
