// Package packages uses slotd in each way in which it is handed out. The clones
// hold the last commit, not the working tree.
package packages

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/test/internal/shell"
)

func clone(t *testing.T) shell.Shell {
	t.Helper()
	sh := shell.Shell{T: t, Dir: t.TempDir()}
	sh.Run("git", "clone", "--quiet", "file://"+shell.Checkout(t).Dir, ".")
	return sh
}

// upServesAndDownEnds has nothing on its PATH but the two programs.
func upServesAndDownEnds(t *testing.T, bin string) {
	t.Helper()
	tool, first := filepath.Join(bin, "clustertool"), shell.TenPorts(t)
	sh := shell.Shell{T: t, Dir: t.TempDir(), Env: []string{"PATH=" + bin, "SLOTD_PORT=1"}}
	t.Cleanup(func() { _, _ = sh.Try(tool, "down") }) // for a test that fails midway
	sh.Expect("all 16384 slots covered", tool, "up", "--port", fmt.Sprint(first))
	for _, key := range []string{"a", "b", "c"} { // one for each shard
		sh.Expect("OK", tool, "call", fmt.Sprint("127.0.0.1:", first), "SET", key, "value of "+key)
		sh.Expect("value of "+key, tool, "call", fmt.Sprint("127.0.0.1:", first+1), "GET", key)
	}
	processes := shell.Shell{T: t}
	count := func() int {
		return strings.Count(processes.Run("ps", "-A", "-ww", "-o", "args"), filepath.Join(bin, "slotd"))
	}
	if running := count(); running != 6 {
		t.Errorf("%d nodes run", running)
	}
	sh.Expect("Stopped 6 nodes", tool, "down")
	if left := count(); left != 0 {
		t.Errorf("%d nodes are left", left)
	}
}

func TestInstallFromAClone(t *testing.T) {
	source, prefix := clone(t), t.TempDir()
	source.Run("make", "install", "PREFIX="+prefix)
	if err := os.RemoveAll(source.Dir); err != nil {
		t.Fatal(err)
	}
	upServesAndDownEnds(t, filepath.Join(prefix, "bin"))
}

func TestWhatDistWrites(t *testing.T) {
	source := clone(t)
	source.Run("git", "tag", "v9.8.7")
	source.Run("make", "dist", "PLATFORMS="+runtime.GOOS+"/"+runtime.GOARCH, "TOOLS="+shell.Checkout(t).Dir+"/bin")
	name := fmt.Sprintf("slotd-9.8.7-%s-%s", runtime.GOOS, runtime.GOARCH)
	sh := shell.Shell{T: t, Dir: t.TempDir()}
	sh.Run("cp", "-R", source.Dir+"/dist/.", ".")
	if err := os.RemoveAll(source.Dir); err != nil {
		t.Fatal(err)
	}
	sh.Expect(name+".tar.gz: OK", "sha256sum", "--check", "SHA256SUMS")
	sh.Run("tar", "-xzf", name+".tar.gz")
	bin := filepath.Join(sh.Dir, name)
	sh.Expect("slotd 9.8.7 ", bin+"/slotd", "--version")
	sh.Expect("9.8.7", bin+"/clustertool", "--version")
	upServesAndDownEnds(t, bin)
	unitNotifies(t, bin, sh.Read(name+"/deploy/systemd/slotd.service"))

	debServesAndLeavesItsData(t, sh.Dir, sh.Read(name+"/deploy/systemd/slotd@.service"))
	sh.Expect("/etc/slotd/slotd.conf slotd cn", "sh", "-c", `rpm --query --queryformat '[%{FILENAMES} %{FILEUSERNAME} %{FILEFLAGS:fflags}\n]' --package *.rpm`)
	shell.Checkout(t).Expect(`image: "slotd:9.8.7"`, "bin/render", sh.Dir+"/slotd-9.8.7.tgz")
}

// unitNotifies runs the unit's command, and plays systemd's part.
func unitNotifies(t *testing.T, bin, unit string) {
	t.Helper()
	sh := shell.Shell{T: t, Dir: t.TempDir()}
	socket, err := net.ListenPacket("unixgram", filepath.Join(sh.Dir, "notify"))
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	port := fmt.Sprint(shell.TenPorts(t))
	sh.Env = []string{"NOTIFY_SOCKET=" + socket.LocalAddr().String(), "SLOTD_BIND=127.0.0.1", "SLOTD_PORT=" + port}
	line := regexp.MustCompile(`\nExecStart=(.*)`).FindStringSubmatch(unit)[1]
	command := strings.Fields(strings.NewReplacer("/usr/local/bin", bin, "/var/lib/slotd", sh.Dir).Replace(line))
	sh.Start(command[0], command[1:]...)

	message := make([]byte, 100)
	if err := socket.SetDeadline(time.Now().Add(time.Minute)); err != nil {
		t.Fatal(err)
	}
	if n, _, err := socket.ReadFrom(message); err != nil || string(message[:n]) != "READY=1\n" {
		t.Fatalf("systemd is told %q: %v", message[:n], err)
	}
	sh.Expect("PONG", bin+"/clustertool", "call", "127.0.0.1:"+port, "PING")
}

const embeddingProgram = `package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"net"

	"github.com/slotd/slotd/node"
)

func main() {
	n, err := node.Start(context.Background(), node.Config{Settings: map[string]string{"port": "0", "unixsocket": "s", "save": ""}})
	if err != nil {
		log.Fatal(err)
	}
	conn, err := net.Dial(n.Addr().Network(), n.Addr().String())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Fprint(conn, "SET greeting hello\r\nGET greeting\r\nQUIT\r\n")
	replies, _ := io.ReadAll(conn)
	fmt.Printf("%q %v\n", replies, n.Shutdown())
}
`

func TestAnotherModuleEmbedsANode(t *testing.T) {
	sh := shell.Shell{T: t, Dir: t.TempDir(), Env: []string{"SLOTD_REQUIREPASS=not for an embedded node"}}
	sh.Write("main.go", embeddingProgram)
	sh.Run("go", "mod", "init", "example.com/embedder")
	sh.Run("go", "mod", "edit", "-require", "github.com/slotd/slotd@v0.0.0", "-replace", "github.com/slotd/slotd="+clone(t).Dir)
	sh.Expect(`"+OK\r\n$5\r\nhello\r\n+OK\r\n" <nil>`, "go", "run", "-mod=mod", ".")
}
