package cli

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

// guardsOfApply holds on any server that has CONFIG and ACL.
func guardsOfApply(t *testing.T, program string) {
	nodes, addrs := startConfigured(t, program, 2, "requirepass old\nmasterauth old\n")
	login := func(password string) string { return "--pass-file=" + writeFile(t, password) }
	old := login("old")
	apply := func(text string, flags ...string) outcome {
		file := writeFile(t, fmt.Sprintf("replicas: 1\nnodes: [%s]\n%s", strings.Join(addrs, ", "), text))
		return run(t, append([]string{"apply", "--yes", "-f", file, old}, flags...)...)
	}
	const admin, cutOff = "admin: {rules: '~* &* +@all', password: a}", "replicas could no longer log in"
	for _, c := range [][2]string{
		{"settings: {requirepass: new}", cutOff},
		{"settings: {masterauth: new}", cutOff},
		{"users: {default: {rules: '~* &* +@all', password: new}}", cutOff},
		{"users: {default: off, " + admin + "}", cutOff},
		{"users: {default: {rules: '~* +@all -@dangerous', password: old}, " + admin + "}", cutOff},
		{"users: {default: off, admin: {rules: +@admin, password: a}}", "lock clustertool out"},
		{"users: {default: off, admin: {rules: '+@all -cluster', password: a}}", "lock clustertool out"},
		{"users: {default: off, admin: {rules: '+get (~a +@all +set)', password: a}}", "lock clustertool out"},
		{"settings: {port: 1}", "how a node is reached"},
		{"settings: {cluster-announce-ip: 127.0.0.9}", "how a node is reached"},
		{"settings: {maxmemory: 2048}", "add a unit"},
	} {
		if err := apply(c[0], "--dry-run").check(exitFailure, "no node was changed", c[1]); err != nil {
			t.Errorf("%s: %v", c[0], err)
		}
	}

	// CONFIG GET goes on showing a requirepass that ACL SETUSER has replaced.
	apply("settings: {masterauth: new}\nusers: {default: {rules: '~* &* +@all', passwords: [old, new]}}").expect(0, "Done")
	apply("settings: {requirepass: old, masterauth: old}").expect(0, "setting requirepass: a new secret, on all 2 nodes")
	run(t, "call", login("new"), addrs[0], "PING").expect(exitFailure, "refuses the login")

	run(t, "call", old, addrs[0], "SETRANGE", "big", "4000000", "x").expect(0)
	apply("settings: {maxmemory: 2mb}", "--dry-run").expect(0, "0 -> 2mb (less than is in use")

	apply("settings: {masterauth: ''}\nusers: {default: 'nopass ~* &* +@all'}").expect(0, "Done")
	nodes[1].Kill()
	nodes[1].Start()
	eventually(t, 0, "PONG", "call", addrs[1], "PING")
}

func TestApplyEndsOneChangeOfTheBusSecretBeforeTheNext(t *testing.T) {
	t.Parallel()
	_, addrs := startConfigured(t, testproc.Built(t, "slotd"), 2, "cluster-secret the-first-secret\n")
	apply := func(secret string) outcome {
		return run(t, "apply", "--yes", "-f", writeFile(t, fmt.Sprintf("replicas: 1\nnodes: [%s]\nsettings: {cluster-secret: %s}", strings.Join(addrs, ", "), secret)))
	}
	apply("the-first-secret").expect(0)
	run(t, "call", addrs[0], "CONFIG", "SET", "cluster-secret-alternate", "the-second-secret").expect(0)
	run(t, "call", addrs[1], "CONFIG", "SET", "cluster-secret", "the-second-secret", "cluster-secret-alternate", "the-first-secret").expect(0)
	apply("the-third-secret").expect(exitFailure, "no node was changed", "half done").lacks("the-")
	apply("the-second-secret").expect(0, "Send with the new bus secret on 1 node")
	apply("the-third-secret").expect(0, "Done")
}

func TestCallSparesAStrangerAtAMembersAddress(t *testing.T) {
	t.Parallel()
	nodes, addrs := startNodes(t, testproc.Built(t, "slotd"), loopback, loopback)
	run(t, "create", "--yes", "--replicas", "1", addrs[0], addrs[1]).expect(0)
	nodes[1].Kill()
	for _, flags := range [][]string{{}, {"--cluster-enabled", "yes", "--cluster-port", fmt.Sprint(testproc.FreePort(t) + 10000)}} {
		stranger := testproc.New(t, testproc.Built(t, "slotd"), flags...)
		stranger.Port = nodes[1].Port
		stranger.Start()
		run(t, "call", addrs[0], "--all", "CONFIG", "SET", "timeout", "77").expect(exitFailure, "another node now has its address")
		run(t, "call", addrs[1], "CONFIG", "GET", "timeout").expect(0, "2) 0")
		stranger.Kill()
	}
}

func TestRestartEndsACommandThatHangs(t *testing.T) {
	t.Parallel()
	addr := formCluster(t, 1, "0", "--appendonly", "yes")[0]
	run(t, "restart", addr, "--yes", "--allow-downtime", "--timeout", "1s", "--exec", ": {id}; exec sleep 9").expect(exitPartial, "has not ended after 1s", "--only")
}

func TestPasswordFromAPipe(t *testing.T) {
	t.Parallel()
	addr := testproc.Slotd(t, "--cluster-enabled", "yes", "--requirepass", "piped").Addr()
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	fmt.Fprintln(w, "piped")
	w.Close()
	run(t, "apply", "--dry-run", "-f", writeFile(t, "nodes: ["+addr+"]"), "--pass-file", fmt.Sprint("/dev/fd/", r.Fd())).expect(0, "Plan")
}

func TestAMisplacedURLKeepsItsPassword(t *testing.T) {
	run(t, "redis://a:hunter2@127.0.0.1:1", "check").expect(exitUsage, "unknown command").lacks("hunter")
	run(t, "check", "--replicas", "redis://a:hunter2@127.0.0.1:1").expect(exitUsage, "invalid argument").lacks("hunter")
	run(t, "check", "redis://a:hunter2").expect(exitUsage, "URL").lacks("hunter")
	run(t, "check", "redis://a:hunter/2?x").expect(exitUsage, "URL").lacks("hunter")
}

func TestJSONCannotSteerTheTerminal(t *testing.T) {
	var output strings.Builder
	if err := answer(&tool{json: true, stdout: &output}, failureJSON{"é\u009b2J\u202e\x7f\U000e0001"}); err != nil {
		t.Fatal(err)
	}
	if want := `{"error":"é\u009b2J\u202e\u007f\udb40\udc01"}` + "\n"; output.String() != want {
		t.Errorf("got %q, want %q", output.String(), want)
	}
}

func TestRestartSparesAPrimaryThatHasLostItsSuccessor(t *testing.T) {
	t.Parallel()
	addrs := formCluster(t, 2, "1", "--save", "", "--repl-diskless-sync-delay", "0")
	replica, marker := addrs[1], filepath.Join(t.TempDir(), "restarted")
	// The replica stands down while the question is open.
	proceed := readerFunc(func(p []byte) (int, error) {
		run(t, "call", replica, "CONFIG", "SET", "cluster-replica-no-failover", "yes").expect(0)
		eventually(t, 0, "will not take over", "check", addrs[0])
		p[0] = 'y'
		return 1, nil
	})
	var output strings.Builder
	args := []string{"restart", addrs[0], "--only", addrs[0], "--allow-downtime", "--timeout", "5s", "--exec", ": {id}; touch " + shellWord(marker)}
	code := Run(t.Context(), args, io.MultiReader(io.LimitReader(proceed, 1), strings.NewReader("\n")), &output, &output)
	outcome{t, args, code, output.String()}.expect(exitPartial, "would lose its keys")
	if _, err := os.Stat(marker); err == nil {
		t.Error("the command ran")
	}
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }
