package replication

// JoinShard gives a shard to the service of a node that has no link yet.
func (s *Service) JoinShard(shard Shard) {
	s.engine.Exclusively(func() { s.locked(func() { s.shard = shard }) })
}
