// Extras writes what a release has beside its programs: man pages, completions, and the
// licence notices of the libraries. It takes the first two from the programs' own help.
//
//	extras BIN OUT
package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// release is where the programs are, and where the files go. It keeps its first error.
type release struct {
	bin, out string
	err      error
}

func main() {
	if len(os.Args) != 3 {
		fmt.Fprintln(os.Stderr, "usage: extras BIN OUT")
		os.Exit(2)
	}
	r := &release{bin: os.Args[1], out: os.Args[2]}
	r.writeManuals()
	r.writeCompletions()
	r.writeNotices()
	if r.err != nil {
		fmt.Fprintln(os.Stderr, "extras:", r.err)
		os.Exit(1)
	}
}

func (r *release) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

func (r *release) output(cmd *exec.Cmd) string {
	cmd.Stderr = os.Stderr
	text, err := cmd.Output()
	if err != nil {
		r.fail(fmt.Errorf("%s: %w", cmd, err))
	}
	return string(text)
}

// ask runs one of the programs.
func (r *release) ask(program string, args ...string) string {
	return r.output(exec.Command(filepath.Join(r.bin, program), args...))
}

func (r *release) write(name, text string) {
	path := filepath.Join(r.out, name)
	r.fail(os.MkdirAll(filepath.Dir(path), 0o755))
	r.fail(os.WriteFile(path, []byte(text), 0o644))
}
