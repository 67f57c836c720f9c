package metrics

func (c *collector) collectData(out output) {
	memory := c.Meter.Memory()
	out.gauge("memory_used_bytes", "Memory that counts against maxmemory.", memory.Used)
	out.gauge("memory_max_bytes", "The maxmemory setting. 0 is no limit.", c.Engine.Config.Get().MaxMemory)
	out.gauge("memory_gaps_bytes", "Memory that the store holds between its entries.", memory.Gaps())
	out.gauge("memory_journal_bytes", "Memory of the journal, which replicas and the AOF read.", memory.Journal)
	out.gauge("memory_clients_bytes", "Memory of connections, with the requests and replies that wait.", memory.Clients)
	out.gauge("memory_snapshots_bytes", "Memory that saves, rewrites and full syncs have queued.", memory.Snapshots)
	out.gauge("memory_scripts_bytes", "Memory of scripts and functions.", memory.Scripts)
	out.gauge("memory_runtime_bytes", "Memory of the program and the Go runtime, with garbage.", memory.Runtime)

	var keys, expiring int
	for _, db := range c.Engine.DBs() {
		all, withExpiry := db.Len()
		keys, expiring = keys+all, expiring+withExpiry
	}
	out.gauge("keys", "Keys in all databases.", int64(keys))
	out.gauge("keys_expiring", "Keys that have an expiry.", int64(expiring))
}
