package admin

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

// handoverTimeout is how long a handover gets to end before what it does is called a problem.
const handoverTimeout = 2 * time.Second

// Examine is Survey for a verdict. It waits out a handover, and asks each node for its traits too.
func (a Admin) Examine(ctx context.Context, addr string) (topology.Survey, error) {
	survey, err := a.Survey(ctx, addr)
	for start := time.Now(); err == nil && survey.IsHandingOver() && time.Since(start) < handoverTimeout; {
		time.Sleep(2 * pollInterval)
		survey, err = a.Survey(ctx, addr)
	}
	if err != nil {
		return survey, err
	}
	reports := make([]topology.Report, len(survey.View))
	Each(survey.View, func(i int, m *topology.Member) {
		if reports[i] = survey.Reports[m.ID]; reports[i].Err == nil {
			a.Audit(ctx, m, &reports[i])
		}
	})
	for i, m := range survey.View {
		survey.Reports[m.ID] = reports[i]
	}
	return survey, context.Cause(ctx)
}

// Audit adds a member's traits to its report. It leaves out whatever the node will not tell, as its ACL may forbid.
func (a Admin) Audit(ctx context.Context, m *topology.Member, report *topology.Report) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	names := []string{"cluster-node-timeout", "cluster-fast-failover", "cluster-require-full-coverage", "tls-cluster"}
	if !m.Witness {
		names = append(names, "maxmemory", "maxmemory-policy", "proto-max-bulk-len", "cluster-allow-reads-when-down",
			"cluster-preferred-endpoint-type", "tls-replication", "min-replicas-to-write")
	}
	pipe := a.connect(ctx, m.Addr()).Pipeline()
	var settings []*redis.MapStringStringCmd
	for _, name := range names {
		settings = append(settings, pipe.ConfigGet(ctx, name))
	}
	info, pong := pipe.Info(ctx), pipe.Ping(ctx)
	users, functions := pipe.ACLList(ctx), pipe.FunctionList(ctx, redis.FunctionListQuery{WithCode: true})
	_, _ = pipe.Exec(ctx) // each command has its own error

	traits, fields := map[string]string{}, ParseInfo(info.Val())
	for _, setting := range settings {
		for name, value := range setting.Val() {
			traits[name] = value
		}
	}
	if version := fields["slotd_version"]; version != "" {
		if traits["release"] = "slotd " + version; !m.Placeable { // builds from source all have one version
			traits["release"] += " without CLUSTER VOTERS"
		}
	} else if version := fields["redis_version"]; version != "" {
		traits["release"] = "Redis " + version
	}
	if users.Err() == nil {
		traits["users"] = fingerprint(users.Val(), "user")
	}
	if functions.Err() == nil && !m.Slots.IsEmpty() { // replicas have their primary's
		var sources []string
		for _, library := range functions.Val() {
			if mark, found := ParseImportMark(library.Code); found {
				report.UnfinishedImport = &mark.Source
			} else {
				sources = append(sources, library.Code)
			}
		}
		traits["functions"] = fingerprint(sources, "function library")
	}
	if report.Traits = traits; !m.Placeable && !m.Slots.IsEmpty() {
		report.Conditions = append(report.Conditions, inferConditions(fields, traits, pong.Err())...)
	}
}

// fingerprint tells sets apart without showing them, as those of users have the hashes of passwords.
func fingerprint(items []string, noun string) string {
	sum := sha256.Sum256([]byte(strings.Join(slices.Sorted(slices.Values(items)), "\x00")))
	return fmt.Sprintf("%s (#%x)", topology.Count(len(items), noun), sum[:3])
}

func conditionsOf(clusterInfo Info) (conditions []topology.Condition) {
	for _, name := range clusterInfo.list("cluster_conditions") {
		field := func(part string) string { return clusterInfo["cluster_"+name+"_"+part] }
		conditions = append(conditions, topology.Condition{Name: name, Stops: field("stops"), Reason: field("reason"), Remedy: field("remedy")})
	}
	return conditions
}

// inferConditions is for a primary that lists none, as Redis and the first release of slotd do not.
func inferConditions(info, settings Info, ping error) (conditions []topology.Condition) {
	add := func(name, reason, remedy string) {
		conditions = append(conditions, topology.Condition{Name: name, Stops: "writes", Reason: reason, Remedy: remedy})
	}
	if redis.HasErrorPrefix(ping, "MISCONF") {
		add("disk_failing", "writes get "+ping.Error(), "Free space on its disk or repair it, or promote a replica with clustertool failover.")
	}
	if limit := info.Int("maxmemory"); limit > 0 && info["maxmemory_policy"] == "noeviction" &&
		info.Int("used_memory")-info.Int("mem_not_counted_for_evict") > limit {
		add("out_of_memory", "memory is above maxmemory with nothing to evict, so writes get OOM", "Delete keys, raise maxmemory, or add a shard.")
	}
	if info["min_slaves_good_slaves"] != "" && info.Int("min_slaves_good_slaves") < settings.Int("min-replicas-to-write") {
		add("too_few_replicas", "fewer replicas are in step than min-replicas-to-write", "Start or add replicas, or lower min-replicas-to-write.")
	}
	return conditions
}
