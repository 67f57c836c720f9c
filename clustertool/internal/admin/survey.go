package admin

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

const maxParallelRequests = 32

// Report asks one node about itself.
func (a Admin) Report(ctx context.Context, addr string) topology.Report {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	client := a.connect(ctx, addr)
	// These two are answered in almost any state, and say why the rest are not.
	pipe := client.Pipeline()
	nodes, info := pipe.ClusterNodes(ctx), pipe.ClusterInfo(ctx)
	if _, err := pipe.Exec(ctx); err != nil {
		return topology.Report{Err: explain(addr, err)}
	}
	clusterFields := ParseInfo(info.Val())
	conditions := conditionsOf(clusterFields)
	fields, keys, err := figuresOf(ctx, client, conditions)
	if err != nil {
		return topology.Report{Err: explain(addr, err), Conditions: conditions}
	}
	view, err := topology.ParseView(nodes.Val())
	if err != nil {
		return topology.Report{Err: explain(addr, err)}
	}
	if myself := view.Myself(); myself.Host == "" {
		myself.Host, _, _ = net.SplitHostPort(addr)
	}
	view.Myself().Placement = placementOf(view.Myself(), fields, clusterFields)
	if fields["slotd_version"] != "" {
		if err := learnPeers(ctx, client, view, addr); err != nil {
			return topology.Report{Err: explain(addr, err)}
		}
	}
	return topology.Report{
		View:    view,
		Keys:    keys,
		Serving: strings.Contains(info.Val(), "cluster_state:ok"),
		LinkUp:  fields["master_link_status"] == "up",

		ExposedBus: a.Password != "" && clusterFields["cluster_bus_open"] == "1",
		Durability: durabilityOf(clusterFields),
		Voters:     votersOf(clusterFields),
		Conditions: conditions,

		MemoryBytes:       fields.Int("used_memory"),
		RequestsPerSecond: fields.Int("instantaneous_ops_per_sec"),
		Offset:            fields.Int("master_repl_offset"),
	}
}

func figuresOf(ctx context.Context, client *redis.Client, conditions []topology.Condition) (_ Info, keys int64, err error) {
	text, err := client.Info(ctx).Result()
	if err != nil {
		return nil, 0, err
	}
	// A primary without its majority holds or refuses DBSIZE, and is worth hearing all the more.
	fields := ParseInfo(text)
	if slices.ContainsFunc(conditions, func(c topology.Condition) bool { return c.Name == "no_shard_majority" || c.Name == "majority_slow" }) {
		return fields, fields.keys(), nil
	}
	keys, err = client.DBSize(ctx).Result()
	if redis.HasErrorPrefix(err, "NOREPLICAS") || redis.HasErrorPrefix(err, "TRYAGAIN") {
		return fields, fields.keys(), nil
	}
	return fields, keys, err
}

// Info holds the fields of a reply to INFO.
type Info map[string]string

// ParseInfo reads the reply to INFO.
func ParseInfo(text string) Info {
	info := Info{}
	for line := range strings.Lines(text) {
		if name, value, ok := strings.Cut(strings.TrimSpace(line), ":"); ok {
			info[name] = value
		}
	}
	return info
}

// Int returns a numeric field, or 0 if there is none.
func (i Info) Int(name string) int64 {
	n, _ := strconv.ParseInt(i[name], 10, 64)
	return n
}

// keys returns the count in "db0:keys=12,expires=0".
func (i Info) keys() (n int64) {
	_, _ = fmt.Sscanf(i["db0"], "keys=%d", &n) // an empty database has no line
	return n
}

func (a Admin) reports(ctx context.Context, addrs []string) []topology.Report {
	reports := make([]topology.Report, len(addrs))
	turns := make(chan struct{}, maxParallelRequests)
	var wg sync.WaitGroup
	for i, addr := range addrs {
		turns <- struct{}{}
		wg.Go(func() {
			reports[i] = a.Report(ctx, addr)
			<-turns
		})
	}
	wg.Wait()
	return reports
}

// Survey asks the node at addr for the members of its cluster, and each of
// them for a report.
func (a Admin) Survey(ctx context.Context, addr string) (topology.Survey, error) {
	seed := a.Report(ctx, addr)
	if seed.Err != nil {
		return topology.Survey{}, seed.Err
	}
	survey := topology.Survey{View: seed.View, Reports: map[string]topology.Report{}}
	var others []*topology.Member
	for _, m := range seed.View {
		switch {
		case m.Has("myself"):
			survey.Reports[m.ID] = seed
		case m.Has("noaddr"):
			survey.Reports[m.ID] = topology.Report{Err: fmt.Errorf("node %s has no known address", m.ID)}
		default:
			others = append(others, m)
		}
	}
	for i, report := range a.reports(ctx, addresses(others)) {
		m := others[i]
		if report.Err == nil && report.View.Myself().ID != m.ID {
			report = topology.Report{Err: fmt.Errorf("%s is unreachable: another node now has its address, in place of %s", m.Addr(), m.ID)}
		}
		if survey.Reports[m.ID] = report; report.Err == nil {
			m.Placement = report.View.Myself().Placement
		}
	}
	return survey, context.Cause(ctx)
}

// AwaitHealth waits until a survey from addr finds the cluster settled, with all its voters, and returns it.
func (a Admin) AwaitHealth(ctx context.Context, addr string) (survey topology.Survey, err error) {
	err = a.Await(ctx, func() error {
		if survey, err = a.Survey(ctx, addr); err != nil {
			return err
		}
		if problems := survey.Unsettled(); len(problems) > 0 {
			return errors.New(problems[0].Text)
		}
		return survey.EmptySeats()
	})
	return survey, err
}

func addresses(members []*topology.Member) []string {
	addrs := make([]string, len(members))
	for i, m := range members {
		addrs[i] = m.Addr()
	}
	return addrs
}
