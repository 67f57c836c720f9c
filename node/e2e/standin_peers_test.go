//go:build peers

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

// The first primary dies with jobs in its queues, and the second with workers blocked on it.
func TestJobQueuesRunUnchangedThroughAProxyAndItsFailovers(t *testing.T) {
	t.Parallel()
	const jobs = 20
	nodes := startCluster(t, 1, 2, "--cluster-durability", "quorum", "--cluster-cross-slot", "yes", "--cluster-databases", "16", "--appendonly", "yes")
	proxy := testproc.Slotd(t, "--proxy", strings.Join(nodes.addrs(), ","))
	log := filepath.Join(t.TempDir(), "jobs")
	command := func(program string, args ...string) *exec.Cmd {
		cmd := exec.CommandContext(t.Context(), program, args...)
		cmd.Dir, cmd.Env = "testdata", append(os.Environ(), "REDIS_URL=redis://"+proxy.Addr(), "JOB_LOG="+log, "PYTHONDONTWRITEBYTECODE=1", "C_FORCE_ROOT=1")
		return cmd
	}
	interpreter := python(t, "celery, django_redis, rq")
	enqueue := func(round string) {
		mustRun(t, command(testproc.Peer(t, "ruby"), "stand_in.rb", round, strconv.Itoa(jobs)), "enqueued")
		mustRun(t, command(interpreter, "stand_in.py", round, strconv.Itoa(jobs)), "enqueued")
	}
	awaitJobs := func(round string) {
		testproc.Eventually(t, func() error {
			done, _ := os.ReadFile(log) // it is missing before the first job
			for i := range 3 * jobs {
				if name := fmt.Sprintln([]string{"sidekiq", "rq", "celery"}[i%3], round, i/3); !strings.Contains(string(done), name) {
					return fmt.Errorf("this job has not run: %s", name)
				}
			}
			return nil
		})
	}
	killPrimary := func() {
		for _, node := range nodes {
			if strings.Contains(result(t, connect(t, node).Info(t.Context(), "replication")), "role:master") {
				node.Signal(syscall.SIGKILL)
				node.Wait()
				node.Start()
				nodes.awaitHealth(t)
				return
			}
		}
		t.Fatal("no node is a primary")
	}

	enqueue("before")
	killPrimary()
	for _, worker := range []*exec.Cmd{
		command(testproc.Peer(t, "sidekiq"), "--require", "./stand_in.rb", "--concurrency", "2", "-q", "critical", "-q", "default"),
		command(interpreter, "stand_in.py", "work"),
		command(interpreter, "-m", "celery", "-A", "stand_in", "worker", "--pool", "solo"),
	} {
		worker.Stdout, worker.Stderr = t.Output(), t.Output()
		if err := worker.Start(); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = worker.Wait() }) // it reports the kill
	}
	awaitJobs("before")
	awaitPhrase(t, proxy, "INFO clients", "blocked_clients:4")
	killPrimary()
	enqueue("after")
	awaitJobs("after")
}
