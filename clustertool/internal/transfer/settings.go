package transfer

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/internal/resp"
)

// comparedSettings are patterns for the settings that clients notice, or that decide what is kept.
const comparedSettings = `maxmemory maxmemory-policy maxmemory-samples maxmemory-clients lfu-* maxclients timeout tcp-keepalive
	appendonly appendfsync save min-replicas-* stop-writes-on-bgsave-error notify-keyspace-events proto-max-bulk-len
	client-query-buffer-limit client-output-buffer-limit busy-reply-threshold slowlog-* latency-monitor-threshold
	acl-pubsub-default tracking-table-max-keys replica-read-only replica-serve-stale-data *-max-listpack-* set-max-intset-entries
	stream-node-max-* hll-sparse-max-bytes cluster-node-timeout cluster-require-full-coverage cluster-allow-reads-when-down`

// settings returns nil if the server will not tell.
func (c *conn) settings() (map[string]string, error) {
	reply, err := c.call(append([]string{"CONFIG", "GET"}, strings.Fields(comparedSettings)...)...)
	if reply.Kind == resp.Error {
		return nil, nil
	}
	settings := map[string]string{}
	for pair := range slices.Chunk(texts(reply), 2) {
		settings[pair[0]] = pair[len(pair)-1]
	}
	return settings, err
}

// profile returns the settings of the first primary, and the memory of all.
// limit is zero unless every primary has one.
func (s Servers) profile(ctx context.Context) (settings map[string]string, used, limit int64, err error) {
	err = s.with(ctx, func(f *clusterConn) (err error) {
		unlimited := false
		for _, c := range f.conns {
			reply, err := c.call("INFO", "memory")
			if err != nil {
				return err
			}
			info := admin.ParseInfo(reply.Text)
			used, limit, unlimited = used+info.Int("used_memory_dataset"), limit+info.Int("maxmemory"), unlimited || info.Int("maxmemory") == 0
		}
		if unlimited {
			limit = 0
		}
		settings, err = f.conns[0].settings()
		return err
	})
	return settings, used, limit, err
}

// CompareSettings returns a sentence for each setting that differs.
func CompareSettings(ctx context.Context, from, into Servers) (notes []string, _ error) {
	source, used, _, err := from.profile(ctx)
	if err != nil {
		return nil, err
	}
	target, _, limit, err := into.profile(ctx)
	if source == nil || target == nil {
		notes = append(notes, "The settings cannot be compared, as CONFIG GET is refused.")
	}
	for _, name := range slices.Sorted(maps.Keys(source)) {
		if value, known := target[name]; known && value != source[name] {
			notes = append(notes, fmt.Sprintf("%.64s is %.100q in the source and %.100q in the cluster.", name, source[name], value))
		}
	}
	if limit > 0 && used > limit { // servers store the same data in different sizes, so this is no refusal
		notes = append(notes, fmt.Sprintf("The data takes %s in the source, and may not fit in the cluster's maxmemory of %s.",
			progress.Bytes(used), progress.Bytes(limit)))
	}
	return notes, err
}
