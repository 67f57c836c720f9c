package cluster

// FreezeRoutes keeps the routes from following the Agent's view until thaw is called.
func (c *Cluster) FreezeRoutes() (thaw func()) {
	c.routesMu.Lock()
	return c.routesMu.Unlock
}
