package query

import (
	"errors"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/search/schema"
)

func FuzzParse(f *testing.F) {
	s, err := schema.Parse(strings.Fields("SCHEMA t TEXT u TEXT g TAG n NUMERIC INDEXMISSING p GEO v VECTOR HNSW 6 TYPE FLOAT32 DIM 1 DISTANCE_METRIC L2"))
	if err != nil {
		f.Fatal(err)
	}
	for _, seed := range []string{
		`a b* | -"c d" ~%%e%% @t|u:(*f* w'g?')=>{$weight: 2; $slop: 1}`, `@g:{a\ b | $x} @n:[(1 +inf] @n!=-$x ismissing(@n)`,
		`(@p:[1 2 3 km])=>[KNN $x @v $v EF_RUNTIME 5 AS d]`, `@v:[VECTOR_RANGE .5 $v]=>{$yield_distance_as: d}`, `*=>[KNN 1 @t $v]`, `((a`, `@t:'a b*' 'c) d'`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, source string) {
		q, err := Parse(source, s, Options{Slop: AnySlop, QuotesGroup: len(source)%2 == 0, Params: map[string]string{"x": "3", "v": "1234"}})
		if fault, ok := errors.AsType[*Error](err); err != nil && (!ok || fault.Offset < 0 || fault.Offset > len(source)) {
			t.Fatalf("%q is refused without its position: %v", source, err)
		} else if err == nil && q.Explain() == "" {
			t.Fatalf("%q has no plan", source)
		}
	})
}
