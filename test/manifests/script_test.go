package manifests

import (
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/slotd/slotd/test/internal/shell"
)

// recorder stands in for kind and kubectl. It logs its arguments and input, and
// answers as a cluster with $RUNNING pods would.
const recorder = `#!/bin/sh
echo "$(basename "$0") $*" >>"$LOG"
case "$*" in
*"--filename -" | */dev/stdin) cat >>"$LOG" ;;
"get clusters") echo "${RUNNING:+slotd}" ;;
*"get secret"*) echo "${RUNNING:+secret/slotd}" ;;
*"get statefulset"*) echo "$RUNNING" ;;
*"get pod"*) echo worker ;;
*" wait job"*) [ -z "$JOB_FAILS" ] ;;
esac
`

// runScript runs a copy of kind.sh whose cluster.yaml lists some pods, and returns the recorder's log.
func runScript(t *testing.T, action string, pods int, env ...string) (log string, _ error) {
	t.Helper()
	sh := shell.Shell{T: t, Dir: t.TempDir()}
	sh.Run("cp", "-R", filepath.Join(shell.Checkout(t).Dir, "deploy"), ".")
	file := "replicas: 1\nnodes:\n"
	for i := range pods {
		file += fmt.Sprintf("  - slotd-%d.slotd:6379\n", i)
	}
	sh.Write("deploy/kind/cluster.yaml", file)
	sh.Write("kind", recorder)
	sh.Write("kubectl", recorder)
	sh.Write("log", "")
	sh.Env = append([]string{"PATH=" + sh.Dir + ":" + os.Getenv("PATH"), "LOG=" + sh.Dir + "/log", "IMAGE=slotd:new", "RUNNING=", "JOB_FAILS="}, env...)
	_, err := sh.Try("deploy/kind/kind.sh", action)
	return sh.Read("log"), err
}

func expectInOrder(t *testing.T, log string, patterns ...string) {
	t.Helper()
	rest := log
	for _, pattern := range patterns {
		at := regexp.MustCompile(pattern).FindStringIndex(rest)
		if at == nil {
			t.Fatalf("no %s in its place in:\n%s", pattern, log)
		}
		rest = rest[at[1]:]
	}
}

func TestKindUpCreatesWhatTheManifestsName(t *testing.T) {
	m := load(t)
	log, err := runScript(t, "up", 6)
	if err != nil {
		t.Fatal(err)
	}
	env := environment(t, m.node(), 0)
	password, secret := env["SLOTD_REQUIREPASS"], env["SLOTD_CLUSTER_SECRET"]
	expect(t, "both are in one Secret", path.Dir(secret), path.Dir(password))
	expectInOrder(t, log,
		"kind create cluster --config kind.yaml", "kind load docker-image slotd:new --name "+m.kind.Name,
		"create secret generic "+path.Base(path.Dir(password))+" ", path.Base(password)+"=[0-9a-f]{48}\n", path.Base(secret)+"=[0-9a-f]{48}\n",
		"services.yaml", "budget.yaml", "\n  replicas: 6\n", "image: slotd:new", "rollout status statefulset/"+m.set.Name,
		"create configmap "+m.job.Spec.Template.Spec.Volumes[0].ConfigMap.Name+" --from-literal "+path.Base(m.jobFile())+"=replicas: 1",
		`- {addr: "slotd-5.slotd:6379", zone: worker}`, "kind: Job", "image: slotd:new", "wait job/"+m.job.Name)
	expect(t, "calls that name the context", strings.Count(log, "\nkubectl --context kind-"+m.kind.Name+" "), strings.Count(log, "\nkubectl "))
}

func TestPodsComeBeforeTheJobAndGoAfterIt(t *testing.T) {
	log, err := runScript(t, "up", 8, "RUNNING=6")
	expect(t, "scaling out", err, nil)
	expectInOrder(t, log, "\n  replicas: 8\n", "rollout status", "wait job")
	expect(t, "a second run replaces the secret", strings.Contains(log, "create secret"), false)

	log, err = runScript(t, "up", 6, "RUNNING=8")
	expect(t, "scaling in", err, nil)
	expectInOrder(t, log, "\n  replicas: 8\n", "wait job", "\n  replicas: 6\n", "claim data-slotd-6", "claim data-slotd-7")
	expect(t, "volumes deleted", strings.Count(log, "delete persistentvolumeclaim"), 2)

	log, err = runScript(t, "up", 6, "RUNNING=8", "JOB_FAILS=yes")
	if err == nil || strings.Contains(log, "\n  replicas: 6\n") || strings.Contains(log, "persistentvolumeclaim") {
		t.Errorf("pods that were not drained are removed (%v):\n%s", err, log)
	}

	log, err = runScript(t, "upgrade", 6, "RUNNING=8")
	expect(t, "upgrading", err, nil)
	expectInOrder(t, log, "load docker-image", "\n  replicas: 8\n", "rollout restart", "rollout status")

	if log, err = runScript(t, "up", 11); err == nil || !strings.Contains(err.Error(), "1 to 10") || log != "" {
		t.Errorf("eleven pods: %v\n%s", err, log)
	}
}

func TestAMissingProgramIsNamed(t *testing.T) {
	makeProgram, err := exec.LookPath("make")
	if err != nil {
		t.Fatal(err)
	}
	bin := shell.Shell{T: t, Dir: t.TempDir()}
	bin.Write("docker", recorder)
	sh := shell.Checkout(t)
	sh.Env = []string{"PATH=" + bin.Dir}
	for target, want := range map[string]string{"kind-up": "PATH: kind kubectl\n", "kind-down": "PATH: kind\n"} {
		if output, err := sh.Try(makeProgram, target); err == nil || !strings.Contains(output, want) {
			t.Errorf("make %s: %v\n%s", target, err, output)
		}
	}
}
