package metrics

func (c *collector) collectData(out output) {
	memory, journalBytes := c.Engine.DataMemory()
	out.gauge("memory_used_bytes", "Memory that counts against maxmemory.", c.Engine.UsedMemory())
	out.gauge("memory_max_bytes", "The maxmemory setting. 0 is no limit.", c.Engine.Config.Get().MaxMemory)
	out.gauge("memory_gaps_bytes", "Memory that the store holds between its entries.", max(memory.Resident-(memory.Used-memory.Objects), 0))
	out.gauge("memory_journal_bytes", "Memory of the journal, which replicas and the AOF read.", journalBytes)

	var keys, expiring int
	for _, db := range c.Engine.DBs() {
		all, withExpiry := db.Len()
		keys, expiring = keys+all, expiring+withExpiry
	}
	out.gauge("keys", "Keys in all databases.", int64(keys))
	out.gauge("keys_expiring", "Keys that have an expiry.", int64(expiring))
}
