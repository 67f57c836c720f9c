package instance

import "github.com/slotd/slotd/node/internal/search"

func (n *Instance) assembleSearch(loops int) {
	n.search = search.New(n.Engine, n.Cluster, loops)
	n.onStop(n.search.Close)
}
