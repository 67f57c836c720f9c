//go:build peers

package oracle

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/oracle/transcript"
)

var record = flag.Bool("record", false, "write redis-server's replies into the transcripts")

func TestTranscriptsOnRedis(t *testing.T) {
	forEachTranscript(t, func(t *testing.T, file *transcript.File) {
		if *record {
			playOnRedis(t, file, true)
			if err := os.WriteFile(filepath.Join(repositoryRoot, file.Name), []byte(file.String()), 0o644); err != nil {
				t.Fatal(err)
			}
		}
		// After recording, this second run exposes the replies that vary.
		playOnRedis(t, file, false)
	})
}

func playOnRedis(t *testing.T, file *transcript.File, record bool) {
	t.Helper()
	for _, protocol := range []int{2, 3} {
		redis := testproc.Redis(t, append([]string{"--enable-debug-command", "yes"}, file.Flags...)...)
		player := transcript.Player{Addr: redis.Addr(), Server: redisRelease(t, redis.Addr()), Protocol: protocol, Record: record}
		if err := player.Play(file); err != nil {
			t.Fatal(err)
		}
		redis.Kill()
	}
}

func redisRelease(t *testing.T, addr string) transcript.Server {
	t.Helper()
	conn := dial(t, addr, 2)
	defer conn.Close()
	switch info := require(t, conn, "INFO", "server").Text; {
	case strings.Contains(info, "redis_version:7.0."):
		return transcript.Redis70
	case strings.Contains(info, "redis_version:7.2."):
		return transcript.Redis72
	case strings.Contains(info, "redis_version:7.4."):
		return transcript.Redis74
	default:
		t.Fatalf("the comparison needs redis-server 7.0, 7.2 or 7.4, and this one says:\n%s", info)
		return 0
	}
}
