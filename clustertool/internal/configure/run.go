package configure

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/clustertool/internal/spec"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

const (
	busSecret    = "cluster-secret"
	busAlternate = "cluster-secret-alternate"
	// openBus is the secret of a bus that has none, where an empty value means no second secret.
	openBus = "none"
)

// withImpliedSettings adds what follows from a file: that no bus secret but its own is accepted, and that a
// default user with nopass has no requirepass, which slotd would ask for again after a restart.
func withImpliedSettings(c spec.Cluster) spec.Cluster {
	if user := c.User("default"); user != nil && user.NoPass {
		c.Settings = append(slices.Clone(c.Settings), spec.Setting{Name: "requirepass", Secret: true, Line: user.Line})
	}
	_, secret := c.Setting(busSecret)
	if _, alternate := c.Setting(busAlternate); secret && !alternate {
		c.Settings = append(slices.Clone(c.Settings), spec.Setting{Name: busAlternate, Secret: true})
	}
	return c
}

// stage is a change that ends on every node before the next begins on any.
type stage struct {
	title string
	// of returns a node's requests, in batches that each get a new connection.
	of func(n *node) [][][]any
}

func configSet(pairs ...any) [][][]any { return [][][]any{{append([]any{"CONFIG", "SET"}, pairs...)}} }

// stages change the bus secret in three rounds, so that any two members always understand each other.
func (p *Plan) stages() []stage {
	secret, stated := p.wanted.Setting(busSecret)
	accepted := cmp.Or(secret, openBus)
	rotates := func(n *node) bool { return stated && n.inCluster && cmp.Or(n.held[busSecret], openBus) != accepted }
	all := []stage{
		{"Change the users", p.userRequests},
		{"Accept the new bus secret beside the old", func(n *node) [][][]any {
			if !rotates(n) || n.held[busAlternate] == accepted {
				return nil
			}
			return configSet(busAlternate, accepted)
		}},
		{"Send with the new bus secret", func(n *node) [][][]any {
			if !rotates(n) {
				return nil
			}
			return configSet(busSecret, secret, busAlternate, cmp.Or(n.held[busSecret], openBus))
		}},
		{"Change the settings", func(n *node) [][][]any {
			var pairs []any
			for _, s := range p.wanted.Settings {
				if slices.Contains(n.settings, s) || s.Name == busAlternate && rotates(n) {
					pairs = append(pairs, s.Name, s.Value)
				}
			}
			if pairs == nil {
				return nil
			}
			batches := configSet(pairs...)
			if i := slices.IndexFunc(n.settings, func(s spec.Setting) bool { return s.Name == "requirepass" }); i >= 0 && n.settings[i].Value == n.held["requirepass"] {
				batches[0] = append(batches[0], passwordRequest(n.settings[i].Value))
			}
			return batches
		}},
	}
	return slices.DeleteFunc(all, func(s stage) bool { return len(p.nodesOf(s)) == 0 })
}

// passwordRequest does what a CONFIG SET of requirepass skips if the value is the same.
func passwordRequest(password string) []any {
	if password == "" {
		return []any{"ACL", "SETUSER", "default", "nopass"}
	}
	return []any{"ACL", "SETUSER", "default", "resetpass", spec.HashRule(password)}
}

// userRequests put clustertool's own user first. The rest then come from that
// user, and may take away the login that was used so far.
func (p *Plan) userRequests(n *node) [][][]any {
	var own, others [][]any
	for _, user := range n.users {
		request := []any{"ACL", "SETUSER", user.Name}
		for _, rule := range rulesOf(user) {
			request = append(request, rule)
		}
		if user.Name == cmp.Or(p.admin.User, "default") {
			own = append(own, request)
		} else {
			others = append(others, request)
		}
	}
	for _, name := range n.surplus {
		others = append(others, []any{"ACL", "DELUSER", name})
	}
	return slices.DeleteFunc([][][]any{own, others}, func(batch [][]any) bool { return batch == nil })
}

func (p *Plan) nodesOf(s stage) []*node {
	return slices.DeleteFunc(slices.Clone(p.nodes), func(n *node) bool { return len(s.of(n)) == 0 })
}

// Steps describes the work, and is empty if there is none.
func (p *Plan) Steps() (steps []string) {
	for _, s := range p.stages() {
		steps = append(steps, p.describeStage(s))
	}
	return steps
}

func (p *Plan) describeStage(s stage) string {
	text := s.title + " on " + topology.Count(len(p.nodesOf(s)), "node")
	if p.save {
		text += ", and save"
	}
	return text
}

// Run takes the steps, which are the first of total.
func (p *Plan) Run(ctx context.Context, display progress.Display, total int) error {
	for i, s := range p.stages() {
		display.Printf("[%d/%d] %s", i+1, total, p.describeStage(s))
		for _, n := range p.nodesOf(s) {
			batches := s.of(n)
			batches[len(batches)-1] = append(batches[len(batches)-1], p.saveRequests(n)...)
			for _, batch := range batches {
				if err := p.send(ctx, n, batch); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// Save makes the nodes' files match their present state. Before Run it finds a file that cannot
// be written. It also keeps a value that was right already, but only until the next restart.
func (p *Plan) Save(ctx context.Context) error {
	faults := make([]error, len(p.nodes))
	admin.Each(p.nodes, func(i int, n *node) { faults[i] = p.send(ctx, n, p.saveRequests(n)) })
	return errors.Join(faults...)
}

func (p *Plan) rewrites(n *node) bool {
	return p.save && (len(p.wanted.Settings) > 0 || n.held["aclfile"] == "")
}

func (p *Plan) saveRequests(n *node) (requests [][]any) {
	if p.save && n.held["aclfile"] != "" && (p.wanted.StatesUsers || p.states("requirepass")) {
		requests = append(requests, []any{"ACL", "SAVE"})
	}
	if p.rewrites(n) {
		requests = append(requests, []any{"CONFIG", "REWRITE"})
	}
	return requests
}

func (p *Plan) send(ctx context.Context, n *node, requests [][]any) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	pipe := p.admin.Client(ctx, n.Addr()).WithTimeout(p.admin.Timeout).Pipeline()
	for _, request := range requests {
		pipe.Do(ctx, request...)
	}
	replies, _ := pipe.Exec(ctx) // each command has its own error
	for i, reply := range replies {
		if refusal := redis.Error(nil); errors.As(reply.Err(), &refusal) {
			return fmt.Errorf("%s answers %s %s with: %s", n.Addr(), requests[i][0], requests[i][1], p.withoutSecrets(refusal.Error()))
		} else if reply.Err() != nil {
			return admin.Explain(n.Addr(), reply.Err())
		}
	}
	return nil
}
