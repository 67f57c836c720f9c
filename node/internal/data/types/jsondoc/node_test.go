package jsondoc

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/data/types"
)

// audit recounts a node.
func audit(t *testing.T, n *node) {
	count, itemBytes, childBytes, heldBytes := 0, 0, 0, 0
	for _, c := range n.chunks {
		if n.kind == Array && (c.first != count || c.count == 0) {
			t.Fatalf("a chunk of %d elements starts at %d, not %d", c.count, c.first, count)
		}
		count, itemBytes, heldBytes = count+c.count, itemBytes+len(c.items), heldBytes+cap(c.items)
		for _, child := range c.children {
			if child != nil {
				audit(t, child)
				childBytes, heldBytes = childBytes+child.size(), heldBytes+child.memory()+pointerBytes
			}
		}
	}
	if got, want := [4]int{n.count, n.itemBytes, n.childBytes, n.heldBytes}, [4]int{count, itemBytes, childBytes, heldBytes}; got != want {
		t.Fatalf("a node's totals are %v, want %v", got, want)
	}
}

func locate(t *testing.T, e *Editor, v types.Value, text string) []Value {
	path, _ := Compile(text)
	e.Reset()
	e.Open(v)
	matches, err := e.Locate(path)
	if err != nil {
		t.Fatal(err)
	}
	return matches
}

func TestChurnKeepsTheIndexTheTotalsAndTheClones(t *testing.T) {
	var e Editor
	random, present := rand.New(rand.NewPCG(1, 2)), map[string]bool{}
	v := e.Store(mustParse(t, `{"a":[`+strings.Repeat("1,", 5000)+`1]}`))
	large := mustParse(t, `["`+strings.Repeat("x", 5000)+`","`+strings.Repeat("y", 3000)+`"]`)
	var clone types.Value
	cloneText := ""
	for step := range 30_000 {
		if step%3000 == 0 {
			if step > 0 && string(Root(clone).AppendText(nil)) != cloneText {
				t.Fatalf("step %d: the clone has changed", step)
			}
			audit(t, Root(v).node)
			clone, cloneText = types.Value{Object: v.Object.Clone()}, string(Root(v).AppendText(nil))
		}
		name := fmt.Sprint("n", random.IntN(1500))
		switch found := len(locate(t, &e, v, name)) == 1; {
		case found != present[name]:
			t.Fatalf("step %d: %s is found: %v", step, name, found)
		case step%50 == 0:
			e.Insert(0, random.IntN(locate(t, &e, v, "a")[0].Len()), large)
		case step%50 == 1:
			from := random.IntN(locate(t, &e, v, "a")[0].Len() - 5)
			e.Cut(0, from, from+5)
		case found && step%50 == 2:
			e.Replace(0, large)
		case found:
			e.Remove(0)
			delete(present, name)
		default:
			locate(t, &e, v, "$")
			e.AddMember(0, []byte(name), Parsed{Value: boolValue(true)})
			present[name] = true
		}
		v, _ = e.Apply()
	}
	if root := Root(v); root.Len() != 1+len(present) || root.Memory() > root.Size()*3/2 {
		t.Errorf("%d members of %d bytes take %d, and there should be %d", root.Len(), root.Size(), root.Memory(), 1+len(present))
	}
}

func TestAChangeAfterACloneCopiesOnlyItsChunk(t *testing.T) {
	var e Editor
	v := e.Store(mustParse(t, "["+strings.Repeat(`{"n":1},`, 50_000)+"0]"))
	before, copied := v.Object.Clone().(*Document).root, 0
	locate(t, &e, v, "$[30000].n")
	e.SetNumber(0, intNumber(2))
	v, _ = e.Apply()
	for i, c := range Root(v).node.chunks {
		if &c.items[0] != &before.chunks[i].items[0] {
			copied++
		}
	}
	if copied != 1 {
		t.Errorf("%d chunks are copied", copied)
	}
}
