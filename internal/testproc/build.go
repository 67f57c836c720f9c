package testproc

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/gofrs/flock"
)

// builders build each program at most once in a test binary.
var builders = map[string]func() (string, error){
	"slotd":       sync.OnceValues(func() (string, error) { return build("node/cmd/slotd") }),
	"clustertool": sync.OnceValues(func() (string, error) { return build("clustertool") }),
}

// Built returns the path of "slotd" or "clustertool", built from this source
// tree. The two are in one folder.
func Built(t testing.TB, program string) string {
	t.Helper()
	builder, ok := builders[program]
	if !ok {
		t.Fatalf("this module has no program named %s", program)
	}
	path, err := builder()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// build writes to a fixed folder, where go build finds the work of earlier test
// binaries and skips the link. A lock keeps two from writing there at once.
func build(pkg string) (string, error) {
	goMod, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return "", fmt.Errorf("finding the module: %w", err)
	}
	root := filepath.Dir(strings.TrimSpace(string(goMod)))
	dir := filepath.Join(root, "bin", "test")
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	lock := flock.New(dir, flock.SetFlag(os.O_RDONLY))
	if err := lock.Lock(); err != nil {
		return "", fmt.Errorf("locking %s: %w", dir, err)
	}
	defer lock.Close()

	path := filepath.Join(dir, filepath.Base(pkg))
	cmd := exec.Command("go", "build", "-o", path, "./"+pkg)
	// Under the race detector cgo is on, which would compile everything once more.
	cmd.Dir, cmd.Env = root, append(os.Environ(), "CGO_ENABLED=0")
	if output, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building %s: %w\n%s", pkg, err, output)
	}
	return path, nil
}
