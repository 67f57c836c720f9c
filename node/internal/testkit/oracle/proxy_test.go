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
var aboutANode = []string{"cluster", "persistence", "replication", "server", "acl", "keys/cluster-mode"}

func TestTranscriptsThroughProxy(t *testing.T) {
	var tally transcript.Tally
	shared := nodetest.StartCluster(t, 1)[0]
	sharedProxy := nodetest.Start(t, "--proxy", shared.Addr())
	files := 0
	forEachTranscript(t, func(t *testing.T, file *transcript.File) {
		_, name, _ := strings.Cut(t.Name(), "/")
		if files++; slices.Contains(aboutANode, name) || slices.Contains(aboutANode, path.Dir(name)) {
			return
		}
		node, proxy := shared, sharedProxy
		if len(file.Flags) > 0 {
			node = nodetest.StartCluster(t, 1, file.Flags...)[0]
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
	// A proxy that refused too much would otherwise pass. A run of a few files proves nothing.
	if files > 50 && tally.Played < tally.OutOfScope*3/2 {
		t.Errorf("too few cases were played to their end: %+v", tally)
	}
}
