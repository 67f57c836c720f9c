package cli

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/slotd/slotd/internal/certs"
	"github.com/slotd/slotd/internal/testproc"
)

func TestClusterThatSpeaksOnlyTLS(t *testing.T) {
	t.Parallel()
	dir, first := t.TempDir(), testproc.FreePorts(t, 4)
	addr := func(i int) string { return fmt.Sprint(loopback, ":", first+i) }
	up := []string{"up", "--dir", dir, "--server", testproc.Built(t, "slotd")}
	t.Cleanup(func() { run(t, "down", "--dir", dir).expect(0) })
	files := certs.FilesIn(filepath.Join(dir, "tls"))
	run(t, append(up, "--tls", "--port", strconv.Itoa(first), "--primaries", "2")...).expect(0, "redis-cli --tls --cacert "+files.CA)
	identity := []string{"--tls", "--cert", files.Cert, "--key", files.Key}
	secure := func(args ...string) outcome {
		return run(t, slices.Concat(identity, []string{"--cacert", files.CA}, args)...)
	}

	run(t, "check", addr(0)).expect(exitFailure, "needs --tls")
	run(t, "check", addr(0), "--cacert", files.CA).expect(exitFailure, "need --tls")
	run(t, "check", addr(0), "--tls", "--cacert", files.CA).expect(exitFailure)
	run(t, append(identity, "check", addr(0))...).expect(exitFailure, "unknown authority")
	run(t, append(identity, "--insecure", "call", addr(0), "PING")...).expect(0, "PONG")

	run(t, "call", "--cacert", files.CA, "--cert", files.Cert, "--key", files.Key, "rediss://"+addr(0), "PING").expect(0, "PONG")

	keys := map[string]string{"b": "3300", "c": "7365", "a": "15495"}
	for key := range keys {
		secure("call", addr(0), "SET", key, "value-"+key).expect(0, "OK")
	}
	secure("call", addr(0), "BF.ADD", "{b}seen", "item").expect(0, "1")
	secure("reshard", addr(0), "--to", addr(1), "--range", keys["b"], "--yes").expect(0)
	secure("reshard", addr(0), "--to", addr(1), "--range", keys["c"], "--mode", "keys", "--yes").expect(0)
	secure("call", addr(1), "DBSIZE").expect(0, "4")
	replica := regexp.MustCompile(`promote \((.*)\)`).FindStringSubmatch(secure("failover", addr(1)).expect(exitFailure, "promote (").output)[1]
	secure("failover", replica).expect(0)
	secure("call", addr(1), "ROLE").expect(0, "slave")

	backup := filepath.Join(t.TempDir(), "backup")
	secure("backup", addr(0), backup).expect(0)
	secure("import", addr(0), "--from", backup, "--flush", "--yes").expect(0, "holds 4 keys")

	// The folder remembers that its cluster speaks TLS.
	run(t, "down", "--dir", dir).expect(0, "Stopped 4 nodes")
	run(t, up...).expect(0, "--tls")
	for key := range keys {
		secure("call", addr(0), "GET", key).expect(0, "value-"+key)
	}
	secure("call", addr(0), "BF.EXISTS", "{b}seen", "item").expect(0, "1")

	// A running source has certificates of its own, and its filters are compared chunk by chunk.
	own, err := certs.Mint(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	port := strconv.Itoa(testproc.FreePort(t))
	source := testproc.Slotd(t, "--tls-port", port, "--tls-cert-file", own.Cert, "--tls-key-file", own.Key, "--tls-auth-clients", "no")
	run(t, "call", source.Addr(), "BF.INSERT", "wide", "CAPACITY", "100000", "ITEMS", "x", "y").expect(0)
	secure("import", addr(0), "--from", loopback+":"+port, "--from-tls", "--from-cacert", own.CA, "--flush", "--cut-over", "--yes").expect(0, "holds 1 key")
	secure("call", addr(0), "BF.MEXISTS", "wide", "x", "z").expect(0, "1) 1\n2) 0")
}
