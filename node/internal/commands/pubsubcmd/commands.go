// Package pubsubcmd implements the commands that publish and subscribe.
package pubsubcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/pubsub"
)

const (
	anyTime     = spec.Loading | spec.Stale
	inspecting  = spec.PubSub | anyTime
	subscribing = spec.PubSub | anyTime | spec.NoScript | spec.Subscribed
	publishing  = spec.PubSub | anyTime | spec.Fast | spec.MayReplicate
)

// Commands returns the pub/sub commands. links is nil outside cluster mode.
func Commands(links *Links) []engine.Spec {
	shardChannels := []spec.KeySpec{spec.KeyRange(1, -1, 1, spec.NotKey)}
	const awaitsPeers = "In a cluster, the confirmation waits until every publishing node knows of the subscription, " +
		"for one second at most. Inside MULTI it does not wait."
	return spec.InGroup("pubsub", []engine.Spec{
		{
			Name: "subscribe", Arity: -2, Flags: subscribing, Handler: subscribe(pubsub.Channel, links),
			Channels: spec.AllAreChannels,
			Since:    "2.0.0", Summary: "Starts receiving the messages of channels.", Differences: awaitsPeers,
		},
		{
			Name: "psubscribe", Arity: -2, Flags: subscribing, Handler: subscribe(pubsub.Pattern, links),
			Channels: spec.AllArePatterns,
			Since:    "2.0.0", Summary: "Starts receiving the messages of every channel that matches a pattern.", Differences: awaitsPeers,
		},
		{
			Name: "ssubscribe", Arity: -2, Flags: subscribing, Keys: shardChannels, Handler: subscribe(pubsub.ShardChannel, links),
			Channels: spec.AllAreChannels,
			Since:    "7.0.0", Summary: "Starts receiving the messages of shard channels.", Differences: awaitsPeers,
		},
		{
			Name: "unsubscribe", Arity: -1, Flags: subscribing, Handler: unsubscribe(pubsub.Channel),
			Since: "2.0.0", Summary: "Leaves some channels, or all.",
		},
		{
			Name: "punsubscribe", Arity: -1, Flags: subscribing, Handler: unsubscribe(pubsub.Pattern),
			Since: "2.0.0", Summary: "Leaves some patterns, or all.",
		},
		{
			Name: "sunsubscribe", Arity: -1, Flags: subscribing, Keys: shardChannels, Handler: unsubscribe(pubsub.ShardChannel),
			Since: "7.0.0", Summary: "Leaves some shard channels, or all.",
		},
		{
			Name: "publish", Arity: 3, Flags: publishing, Handler: publish(pubsub.Channel, links),
			Channels: spec.FirstIsChannel,
			Since:    "2.0.0", Summary: "Sends a message to a channel's subscribers on every node, and counts those on this one.",
		},
		{
			Name: "spublish", Arity: 3, Flags: publishing, Keys: spec.FirstKey(spec.NotKey), Handler: publish(pubsub.ShardChannel, links),
			Channels: spec.FirstIsChannel,
			Since:    "7.0.0", Summary: "Sends a message to a shard channel's subscribers, and counts those on this node.",
		},
		{Name: "pubsub", Arity: -2, Subcommands: inspectCommands(), Since: "2.8.0", Summary: "Describes the subscriptions on this node."},
		{
			Name: "pubsublink", Arity: -3, Flags: anyTime | spec.Admin | spec.NoScript | spec.NoMulti | spec.SkipMonitor,
			Handler: links.serve,
			Since:   "7.2.0", Summary: "Carries published messages from one node of a cluster to another.",
			Differences: "Only nodes send it. Redis has no such command, and uses its cluster bus.",
		},
	})
}

func inspectCommands() []engine.Spec {
	return []engine.Spec{
		{
			Name: "channels", Arity: -2, Flags: inspecting, Handler: listChannels(pubsub.Channel), Usage: "[<pattern>]",
			Since: "2.8.0", Summary: "Lists the channels that have a subscriber.",
		},
		{
			Name: "shardchannels", Arity: -2, Flags: inspecting, Handler: listChannels(pubsub.ShardChannel), Usage: "[<pattern>]",
			Since: "7.0.0", Summary: "Lists the shard channels that have a subscriber.",
		},
		{
			Name: "numsub", Arity: -2, Flags: inspecting, Handler: countSubscribers(pubsub.Channel), Usage: "[<channel> ...]",
			Since: "2.8.0", Summary: "Counts each channel's subscribers, leaving out patterns.",
		},
		{
			Name: "shardnumsub", Arity: -2, Flags: inspecting, Handler: countSubscribers(pubsub.ShardChannel), Usage: "[<channel> ...]",
			Since: "7.0.0", Summary: "Counts each shard channel's subscribers.",
		},
		{
			Name: "numpat", Arity: 2, Flags: inspecting, Handler: countPatterns,
			Since: "2.8.0", Summary: "Counts the distinct patterns that have a subscriber.",
		},
		engine.Help("6.2.0", 0),
	}
}
