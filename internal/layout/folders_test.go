package layout

import (
	"maps"
	"path"
	"slices"
	"strings"
	"testing"
)

// An order holds which folders import which of their siblings. The packages
// below a folder count for it, and a folder's own files stand beside its subfolders.
type order map[string]map[string]string // to an import that shows it

func (o order) add(pkg, imported string) {
	from, to := strings.Split(pkg+"/.", "/"), strings.Split(imported+"/.", "/")
	for i := range min(len(from), len(to)) {
		if from[i] != to[i] {
			a, b := strings.Join(from[:i+1], "/"), strings.Join(to[:i+1], "/")
			if o[a] == nil {
				o[a] = map[string]string{}
			}
			o[a][b] = pkg + " imports " + imported
			return
		}
	}
}

// cycle returns the imports that put some folder both below and above another, or nil.
func (o order) cycle() []string {
	for _, start := range slices.Sorted(maps.Keys(o)) {
		if imports := o.route(start, start, map[string]bool{}); imports != nil {
			return imports
		}
	}
	return nil
}

func (o order) route(from, to string, seen map[string]bool) []string {
	seen[from] = true
	for next, example := range o[from] {
		if next == to {
			return []string{example}
		}
		if !seen[next] {
			if rest := o.route(next, to, seen); rest != nil {
				return append(rest, example)
			}
		}
	}
	return nil
}

func TestNoFolderIsBothBelowAndAboveAnother(t *testing.T) {
	folders := order{}
	eachImport(t, func(file, imported string) {
		if ours, ok := strings.CutPrefix(imported, module); ok {
			folders.add(path.Dir(file), ours)
		}
	})
	if imports := folders.cycle(); imports != nil {
		t.Error(strings.Join(imports, ", and "))
	}
}

func TestACycleOfFoldersIsFound(t *testing.T) {
	folders := order{}
	folders.add("node/engine", "node/engine/spec")
	folders.add("node/engine/replay", "node/engine")
	folders.add("node/engine", "node/files/journal")
	if imports := folders.cycle(); imports != nil {
		t.Errorf("a parent between its children is taken for a cycle: %v", imports)
	}
	folders.add("node/files/aof", "node/replication")
	folders.add("node/replication", "node/engine/replay")
	if imports := folders.cycle(); len(imports) != 3 {
		t.Errorf("got %v", imports)
	}
}
