package replication

// What follows is for tests. In a test file of this package, it would have the whole node compiled once more.

// JoinShard gives a shard to the service of a node that has no link yet.
func (s *Service) JoinShard(shard Shard) {
	s.engine.Exclusively(func() { s.locked(func() { s.shard = shard }) })
}
