package admin

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

const (
	maxParallelRequests = 32
	// majorityTimeout is how long a read may wait for the members of a quorum shard.
	majorityTimeout = 2 * time.Second
)

// Report asks one node about itself.
func (a Admin) Report(ctx context.Context, addr string) topology.Report {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	client := a.connect(ctx, addr)
	// These two are answered in almost any state, and say why the rest are not.
	pipe := client.Pipeline()
	nodes, info := pipe.ClusterNodes(ctx), pipe.ClusterInfo(ctx)
	if _, err := pipe.Exec(ctx); err != nil {
		if a.isFull(ctx, addr, err) {
			return topology.Report{Err: fmt.Errorf("%s %w", addr, topology.ErrFull)}
		}
		return topology.Report{Err: explain(addr, err)}
	}
	clusterFields := ParseInfo(info.Val())
	conditions := conditionsOf(clusterFields)
	figures, err := client.Info(ctx).Result()
	if err != nil {
		return topology.Report{Err: explain(addr, err), Conditions: conditions}
	}
	fields := ParseInfo(figures)
	keys, held, err := keysOf(ctx, client, fields)
	if err != nil {
		return topology.Report{Err: explain(addr, err), Conditions: conditions}
	}
	if held && !slices.ContainsFunc(conditions, topology.Condition.StopsWrites) { // an idle node had not noticed
		conditions = append(conditions, topology.Condition{
			Name: "majority_slow", Stops: "requests", Reason: "replies wait for a majority of the shard to confirm them",
			Remedy: "Look for members of the shard that are frozen or cut off, or whose disks hang.",
		})
	}
	view, err := topology.ParseView(nodes.Val())
	if err != nil {
		return topology.Report{Err: explain(addr, err)}
	}
	if myself := view.Myself(); myself.Host == "" {
		myself.Host, _, _ = net.SplitHostPort(addr)
	}
	view.Myself().Placement = placementOf(view.Myself(), fields, clusterFields)
	if fields["min_slaves_good_slaves"] != "" { // there only while the setting is in force
		const setting = "min-replicas-to-write"
		view.Myself().MinReplicas = int(Info(client.ConfigGet(ctx, setting).Val()).Int(setting)) // its ACL may forbid this
	}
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

		ExposedBus:  a.Password != "" && clusterFields["cluster_bus_open"] == "1",
		Durability:  durabilityOf(clusterFields),
		Voters:      votersOf(clusterFields),
		Conditions:  conditions,
		Info:        fields,
		ClusterInfo: clusterFields,

		MemoryBytes:       fields.Int("used_memory"),
		RequestsPerSecond: fields.Int("instantaneous_ops_per_sec"),
		Offset:            fields.Int("master_repl_offset"),
	}
}

// keysOf falls back on INFO for a primary without its majority, which refuses or
// holds DBSIZE, and is worth hearing all the more. held says that it did the latter.
func keysOf(ctx context.Context, client *redis.Client, info Info) (keys int64, held bool, err error) {
	quorum := durabilityOf(info).Mode == topology.Quorum
	if quorum {
		client = client.WithTimeout(majorityTimeout)
	}
	keys, err = client.DBSize(ctx).Result()
	held = quorum && errors.Is(err, os.ErrDeadlineExceeded)
	if held || redis.HasErrorPrefix(err, "NOREPLICAS") || redis.HasErrorPrefix(err, "TRYAGAIN") {
		return info.Keys(), held, nil
	}
	return keys + info.Keys() - info.keysIn(0), false, err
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

// Databases returns the numbers of the databases that have keys, in order.
func (i Info) Databases() (dbs []int) {
	for name := range i {
		if digits, ok := strings.CutPrefix(name, "db"); ok {
			if db, err := strconv.Atoi(digits); err == nil {
				dbs = append(dbs, db)
			}
		}
	}
	slices.Sort(dbs)
	return dbs
}

// Keys returns the number of keys in all databases.
func (i Info) Keys() (total int64) {
	for _, db := range i.Databases() {
		total += i.keysIn(db)
	}
	return total
}

// keysIn returns the count in a line such as "db0:keys=12,expires=0".
func (i Info) keysIn(db int) (n int64) {
	_, _ = fmt.Sscanf(i["db"+strconv.Itoa(db)], "keys=%d", &n) // an empty database has no line
	return n
}

func (a Admin) reports(ctx context.Context, addrs []string) []topology.Report {
	reports := make([]topology.Report, len(addrs))
	Each(addrs, func(i int, addr string) { reports[i] = a.Report(ctx, addr) })
	return reports
}

// Members returns the view of the node at addr, and asks for nothing that a busy or loading node refuses.
func (a Admin) Members(ctx context.Context, addr string) (topology.View, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	client := a.connect(ctx, addr)
	text, err := client.ClusterNodes(ctx).Result()
	if err != nil {
		return nil, explain(addr, err)
	}
	view, err := topology.ParseView(text)
	if err != nil {
		return nil, explain(addr, err)
	}
	if myself := view.Myself(); myself.Host == "" {
		myself.Host, _, _ = net.SplitHostPort(addr)
	}
	if err := learnPeers(ctx, client, view, addr); err != nil && !errors.As(err, new(redis.Error)) { // Redis has no peers to tell of
		return nil, explain(addr, err)
	}
	return view, nil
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
			report = topology.Report{Err: absentError{fmt.Errorf("%s is unreachable: another node now has its address, in place of %s", m.Addr(), m.ID)}}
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
		if problems := survey.TransientProblems(); len(problems) > 0 {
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
