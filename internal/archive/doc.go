// Package archive reads and writes the folders that backups are kept in.
//
// A plain backup is one base: an RDB file for each shard, and a manifest. A
// continuous backup is several bases and the shards' journals:
//
//	archive.json                   the head, which lists the bases and the range of journal files
//	bases/TIME/manifest.json       written after the base's RDB files
//	bases/TIME/shard-1.rdb
//	journal/000000000001.log       pieces of every shard's journal
//
// The pieces of one shard that join up form a track. A base has a cut in each track,
// where the track goes on from it. The state of a slot at some time is found from one
// shard alone, the one that then had the slot: a move brings all of a slot's keys
// through the target's journal. So no two journals need to be put in order.
//
// Times are Unix milliseconds. The state at a time holds the writes before it.
package archive
