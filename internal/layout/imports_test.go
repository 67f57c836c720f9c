package layout

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/slotd/slotd/"

// A rule forbids the packages under from, apart from those under except, to
// import those under imports. Ours are named from the module's root.
type rule struct {
	why     string
	from    []string
	except  []string
	imports []string
}

var rules = []rule{
	{
		why:     "slots imports nothing of ours",
		from:    []string{"slots"},
		imports: []string{"internal", "gossip", "migrate", "node", "clustertool"},
	},
	{
		why:     "the libraries do not know the programs",
		from:    []string{"internal", "gossip", "migrate"},
		imports: []string{"node", "clustertool"},
	},
	{
		why:     "shared code lies below the protocols",
		from:    []string{"internal"},
		imports: []string{"gossip", "migrate"},
	},
	{
		why:     "migrate reaches the cluster's decisions through an interface",
		from:    []string{"migrate"},
		imports: []string{"gossip"},
	},
	{
		why:     "gossip decides a move without knowing how its keys travel",
		from:    []string{"gossip"},
		imports: []string{"migrate"},
	},
	{
		why:     "clustertool reaches nodes over RESP only",
		from:    []string{"clustertool"},
		imports: []string{"node"},
	},
	{
		why:     "a node works without the tool",
		from:    []string{"node"},
		imports: []string{"clustertool"},
	},
	{
		why:     "commands do not know their transport",
		from:    []string{"node/internal/commands", "node/internal/engine"},
		imports: []string{"node/internal/network/server", "github.com/panjf2000/gnet"},
	},
	{
		why: "nothing below the commands knows of them or of connections",
		from: []string{
			"node/internal/data/arena", "node/internal/data/store", "node/internal/data/types",
			"node/internal/data/journal", "internal/vfs",
		},
		imports: []string{"node/internal/engine", "node/internal/network/server", "net", "github.com/panjf2000/gnet"},
	},
	{
		why:     "data structures know nothing of RESP",
		from:    []string{"node/internal/data/arena", "node/internal/data/store", "node/internal/data/types"},
		imports: []string{"internal/resp"},
	},
	{
		why:     "the protocol core does no I/O and starts no goroutines, so a seed replays it",
		from:    []string{"gossip/internal/protocol", "node/internal/sentinel/protocol"},
		imports: []string{"os", "sync", "syscall", "crypto/rand", "github.com/hashicorp/memberlist"},
	},
	{
		why:     "a sentinel's logic knows no engine and no sockets",
		from:    []string{"node/internal/sentinel/protocol", "node/internal/sentinel/conf"},
		imports: []string{"node/internal/engine", "node/internal/network/server", "node/internal/network/transport"},
	},
	{
		why:     "only instance knows the commands",
		from:    []string{"node"},
		except:  []string{"node/internal/instance", "node/internal/commands"},
		imports: []string{"node/internal/commands"},
	},
	{
		why:     "test rigs stay out of the product",
		from:    []string{""},
		except:  []string{"node/internal/testkit", "node/slotdtest", "node/bench", "test", "gossip/internal/simulator", "node/internal/sentinel/simulator"},
		imports: []string{"node/internal/testkit", "internal/testproc", "internal/sim", "internal/vfs/memfs", "internal/host/memnet"},
	},
	{
		why:     "unsafe stays in the arena, the layout of a Lua value and raw system calls",
		from:    []string{""},
		except:  []string{"node/internal/data/arena", "internal/lua", "internal/rawio"},
		imports: []string{"unsafe"},
	},
	{
		why:     "the binaries are static",
		from:    []string{""},
		imports: []string{"C"},
	},
}

func under(pkg string, roots []string) bool {
	return slices.ContainsFunc(roots, func(root string) bool {
		return root == "" || pkg == root || strings.HasPrefix(pkg, root+"/")
	})
}

// objection returns why pkg may not import imported, or "" if it may.
func objection(pkg, imported string) string {
	imported = strings.TrimPrefix(imported, module)
	for _, r := range rules {
		if under(pkg, r.from) && !under(pkg, r.except) && under(imported, r.imports) {
			return r.why
		}
	}
	return ""
}

func TestImportsPointOneWay(t *testing.T) {
	eachImport(t, func(file, imported string) {
		if why := objection(path.Dir(file), imported); why != "" {
			t.Errorf("%s imports %s, but %s", file, imported, why)
		}
	})
}

// eachImport parses the files rather than ask the go command, so that the rules
// hold under every build tag. Tests may import what they need.
func eachImport(t *testing.T, visit func(file, imported string)) {
	root := os.DirFS("../..")
	checked := 0
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains([]string{".git", "bin", "testdata"}, entry.Name()):
			return fs.SkipDir
		case !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value)
			visit(name, imported)
			checked++
		}
		return nil
	})
	if err != nil || checked == 0 {
		t.Fatalf("checked %d imports: %v", checked, err)
	}
}

func TestOneFileOfLuaIsUnsafe(t *testing.T) {
	eachImport(t, func(file, imported string) {
		if imported == "unsafe" && strings.HasPrefix(file, "internal/lua/") && file != "internal/lua/value.go" {
			t.Errorf("%s imports unsafe", file)
		}
	})
}

func TestRulesTellGoodImportsFromBad(t *testing.T) {
	for _, c := range []struct {
		pkg, imported string
		allowed       bool
	}{
		{"node", module + "gossip", true},
		{"gossip/internal/bus", module + "node", false},
		{"clustertool/internal/cli", module + "node", false},
		{"node/internal/data/types/list", module + "internal/resp", false},
		{"node/internal/data/arena", "unsafe", true},
		{"node/internal/data/store", "unsafe", false},
	} {
		if allowed := objection(c.pkg, c.imported) == ""; allowed != c.allowed {
			t.Errorf("%s importing %s: allowed is %v", c.pkg, c.imported, allowed)
		}
	}
}
