package oracle

import (
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/node/internal/testkit/oracle/transcript"
)

// aboutANode names the areas and files whose subject is a node itself.
var aboutANode = []string{"cluster", "persistence/reload", "persistence/save", "replication", "server", "acl", "keys/cluster-mode"}

// notThroughAProxy is what docs/guides/proxy.md lists as refused, as far as transcripts use it.
var notThroughAProxy = []string{
	"acl|log", "client|import-source", "client|no-touch", "client|pause", "client|reply", "client|tracking", "client|unblock",
	"migrate", "no-cluster", "pfdebug", "restore-asking", "swapdb", "ERR the proxy cannot change subscriptions inside a transaction",
}

func TestTranscriptsThroughProxy(t *testing.T) {
	tally := transcript.Tally{Refused: map[string]int{}}
	standIn := []string{"--cluster-cross-slot", "yes", "--cluster-databases", "16"}
	shared := nodetest.StartCluster(t, 1, standIn...)[0]
	sharedProxy := nodetest.Start(t, "--proxy", shared.Addr())
	forEachTranscript(t, func(t *testing.T, file *transcript.File) {
		_, name, _ := strings.Cut(t.Name(), "/")
		if slices.Contains(aboutANode, name) || slices.Contains(aboutANode, path.Dir(name)) {
			return
		}
		node, proxy := shared, sharedProxy
		if flags := slices.Clone(file.Flags); len(flags) > 0 {
			if i := slices.Index(flags, "--databases"); i >= 0 {
				flags[i] = "--cluster-databases"
			}
			node = nodetest.StartCluster(t, 1, slices.Concat(standIn, flags)...)[0]
			proxy = nodetest.Start(t, "--proxy", node.Addr())
		}
		for _, protocol := range []int{2, 3} {
			player := transcript.Player{Addr: proxy.Addr(), Behind: node.Addr(), Tally: &tally, Server: transcript.Slotd, Protocol: protocol}
			if err := player.Play(file); err != nil {
				t.Error(err)
			}
		}
	})
	t.Logf("%+v", tally)
	for name := range tally.Refused {
		if !slices.Contains(notThroughAProxy, name) {
			t.Errorf("the proxy refuses %s", name)
		}
	}
}
