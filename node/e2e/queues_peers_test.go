//go:build peers

package e2e

import (
	"os"
	"os/exec"
	"strconv"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

func TestRQRunsJobs(t *testing.T) {
	t.Parallel()
	node := testproc.Slotd(t)
	mustRun(t, exec.Command(python(t, "rq"), "testdata/rq_jobs.py", strconv.Itoa(node.Port)), "done")
}

func TestSidekiqRunsJobs(t *testing.T) {
	t.Parallel()
	node := testproc.Slotd(t)
	environment := append(os.Environ(), "REDIS_URL=redis://"+node.Addr())
	enqueue := exec.Command(testproc.Peer(t, "ruby"), "testdata/sidekiq_jobs.rb")
	enqueue.Env = environment
	mustRun(t, enqueue, "enqueued")

	worker := exec.CommandContext(t.Context(), testproc.Peer(t, "sidekiq"), "--require", "./testdata/sidekiq_jobs.rb", "--concurrency", "2")
	worker.Env, worker.Stdout, worker.Stderr = environment, t.Output(), t.Output()
	if err := worker.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = worker.Wait() }) // it reports the kill
	awaitPhrase(t, node, "GET sum", "1055")
	awaitPhrase(t, node, "TYPE dead", "zset")
	// The scheduled job comes off its sorted set through a script.
	awaitPhrase(t, node, "INFO commandstats", "cmdstat_evalsha:")
}
