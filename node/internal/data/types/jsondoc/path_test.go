package jsondoc

import (
	"strings"
	"testing"
)

const sample = `{"a":[3,1.0,2,"ab",[1,2],{"x":1,"y":false},null],"n":-2.5,"o":{"x":"a","é-1":"b","q'\"":[]},"$d":4,"size":[1,2,6]}`

// selections has lines of "path -> matches".
const selections = `. -> [` + sample + `]
$d -> [4]
o["é-1"] -> ["b"]
$.o.é-1 -> ["b"]
$.o['q\'"'] -> [[]]
$..x -> [1,"a"]
$.a[-1,0, 9,-9] -> [null,3]
$.a.[:3:2] -> [3,2]
$.size[::-1] -> [6,2,1]
$.size[99999999999999999999:] -> []
$.a[?(@>=2)] -> [3,2]
$.a[?@==1 || @=="ab" && !@.x] -> [1.0,"ab"]
$.a[?@.y] -> [{"x":1,"y":false}]
$.a[?@ == {'y':false,"x":1.0}].x -> [1]
$.a[?@.* == 2] -> [[1,2]]
$.size[?@.none != 1] -> [1,2,6]
$.size[?@ / 0 != 1] -> []
$.size[?(@ + 1) * 2 % 5 == 1] -> [2]
$.size[?@ > avg($.size)] -> [6]
$.size[?@ in $.a] -> [1,2]
$.size[?@ nin [2,6e0]] -> [1]
$[?@ subsetof [1,2,6]] -> [[1,2,6]]
$.a[?@ anyof [2]] -> [[1,2]]
$.a[?@ size 2 && @ noneof [1]] -> ["ab",{"x":1,"y":false}]
$.o[?@ empty true] -> [[]]
$.a[?@ =~ "(?i)B"] -> ["ab"]
$..[?match(@, $.o.x)] -> ["a"]
$.a[?search(@, "(")] -> []
$.o~ -> ["x","é-1","q'\""]
$.o.keys().count() -> [3]
-$.n -> [2.5]
($.size[0] + $.size[1]) / 3 -> [1.0]
$.size[2] * 9223372036854775807 -> [5.5340232221128655e19]
($..x) -> [1,"a"]
concat($.o.x, 'z').length() -> [2]
$.n.floor().abs() -> [3.0]
$.size.append(7, $..x) -> [1,2,6,7,[1,"a"]]
index($.size, -1) - $.size.first() -> [5]
$.a[4].stddev() -> [0.5]
sum($.a) -> []
length($.a, 1) -> []
a[0 -> Error occurred on position 3, expected ']'
$.a.. -> Error occurred on position 5, expected a name, '*' or '['
$.o~.x -> Error occurred on position 4, expected '.', '[', an operator or the end of the path
$[?@ == nope] -> Error occurred on position 8, expected a path, a value or a function
$.a.nope() -> Error occurred on position 4, expected the name of a function`

func selectText(root Value, text string) (string, error) {
	path, err := Compile(text)
	if err != nil {
		return err.Error(), err
	}
	var s Selector
	var w Printer
	s.Open(root)
	matches, err := s.Select(path)
	w.Array(matches)
	return string(w.Text()), err
}

func mustParse(t testing.TB, text string) Parsed {
	v, err := new(Parser).Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func TestPaths(t *testing.T) {
	root := mustParse(t, sample).Value
	for line := range strings.SplitSeq(selections, "\n") {
		path, want, _ := strings.Cut(line, " -> ")
		if got, _ := selectText(root, path); got != want {
			t.Errorf("%s gives %s, want %s", path, got, want)
		}
	}
	for _, nested := range []string{"(", "!", "@[?", "[", "abs("} {
		if _, err := Compile("$[?" + strings.Repeat(nested, 10_000)); !IsMalformed(err) {
			t.Errorf("10,000 of %s give %v", nested, err)
		}
	}
}

func FuzzPath(f *testing.F) {
	for line := range strings.SplitSeq(selections, "\n") {
		path, _, _ := strings.Cut(line, " -> ")
		f.Add(path)
	}
	packed := mustParse(f, sample).Value
	tree := Value{node: new(builder).build(packed)}
	f.Fuzz(func(t *testing.T, path string) {
		want, err := selectText(packed, path)
		if got, treeErr := selectText(tree, path); err == nil && treeErr == nil && got != want {
			t.Fatalf("%q gives %s in a tree, and %s packed", path, got, want)
		}
	})
}
