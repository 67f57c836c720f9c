package main

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var noticeName = regexp.MustCompile(`(?i)^(licen[cs]e|copying|unlicense|notice|patents)([-_.].*)?$`)

// writeNotices gathers the licences of all that is linked into the programs, on any of their systems.
func (r *release) writeNotices() {
	const format = "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}\t{{$.Dir}}{{end}}{{end}}"
	root := strings.TrimSpace(r.output(exec.Command("go", "env", "GOROOT")))
	files := map[string][]string{"The Go standard library": noticesIn(root)}
	for _, system := range []string{"linux", "darwin"} {
		list := exec.Command("go", "list", "-deps", "-f", format, "./node/cmd/slotd", "./clustertool")
		list.Env = append(os.Environ(), "GOOS="+system)
		for line := range strings.Lines(r.output(list)) {
			// A package may have a licence of its own, below its module's.
			if fields := strings.Split(strings.TrimSpace(line), "\t"); len(fields) == 3 {
				for dir := fields[2]; strings.HasPrefix(dir, fields[1]); dir = filepath.Dir(dir) {
					files[fields[0]] = append(files[fields[0]], noticesIn(dir)...)
				}
			}
		}
	}
	var text strings.Builder
	text.WriteString("slotd and clustertool contain the following software. Each module's source is at its path.\n")
	for _, module := range slices.Sorted(maps.Keys(files)) {
		if len(files[module]) == 0 {
			r.fail(fmt.Errorf("%s has no licence file", module))
		}
		for _, file := range slices.Compact(slices.Sorted(slices.Values(files[module]))) {
			notice, err := os.ReadFile(file)
			r.fail(err)
			fmt.Fprintf(&text, "\n%s\n%s: %s\n\n%s\n", strings.Repeat("=", 78), module, filepath.Base(file), strings.Trim(string(notice), "\r\n"))
		}
	}
	r.write("THIRD-PARTY-NOTICES", text.String())
}

func noticesIn(dir string) (files []string) {
	entries, _ := os.ReadDir(dir) // a module without notices is reported
	for _, entry := range entries {
		if noticeName.MatchString(entry.Name()) && !entry.IsDir() && filepath.Ext(entry.Name()) != ".go" {
			files = append(files, filepath.Join(dir, entry.Name()))
		}
	}
	return files
}
