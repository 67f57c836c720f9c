package cli

import (
	"path/filepath"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

func TestAnImportRecreatesTheIndexes(t *testing.T) {
	t.Parallel()
	source := testproc.Slotd(t)
	sendAll(t, source.Addr(), `FT.CREATE i ON JSON PREFIX 1 d: STOPWORDS 0 SKIPINITIALSCAN SCHEMA $.t AS t TEXT WEIGHT 2 NOSTEM $.g AS g TAG SORTABLE
		$.v AS v VECTOR HNSW 8 TYPE FLOAT16 DIM 2 DISTANCE_METRIC IP M 5 INDEXMISSING; FT.ALIASADD other i; JSON.SET d:1 $ {"t":"the"}; SAVE`)
	want := sendAll(t, source.Addr(), "FT.SEARCH i the; FT.INFO i")
	for _, from := range [][]string{{source.Addr(), "--cut-over"}, {filepath.Join(source.Dir, "dump.rdb")}} {
		target := emptyCluster(t)
		run(t, append([]string{"import", target, "--yes", "--from"}, from...)...).expect(0)
		expectReply(t, target, "FT.SEARCH other the NOCONTENT", "[1 d:1]")
		expectReply(t, target, "FT.INFO other", want)
	}
}

func TestARestoreBringsBackTheIndexesThatAFlushHasDropped(t *testing.T) {
	t.Parallel()
	nodes, folder := startShards(t, 2, "0"), t.TempDir()
	addr := nodes[0].Addr()
	sendAll(t, addr, "FT.CREATE inbase SCHEMA f TAG; FT.CREATE dropped SCHEMA f TAG")
	follow(t, addr, folder)
	write(t, addr, "HSET a f x; HSET b f x")
	sendAll(t, addr, "FT.CREATE injournal SCHEMA f TEXT; FT.DROPINDEX dropped")
	until := moment()
	awaitStored(t, folder, until)
	run(t, "restore", addr, "--from", folder, "--until", until, "--flush", "--yes").expect(0)
	expectReply(t, addr, "FT._LIST", "[inbase injournal]")
	expectReply(t, nodes[1].Addr(), "FT.SEARCH injournal x LIMIT 0 0", "[2]")
}
