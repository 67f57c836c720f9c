package rank

import "testing"

func TestCompareOrdersByPriorityTermOffsetAndID(t *testing.T) {
	bestFirst := []Replica{
		{ID: "z", Priority: 1},
		{ID: "y", Priority: 100, Term: 2, Offset: 5},
		{ID: "x", Priority: 100, Term: 1, Offset: 90},
		{ID: "b", Priority: 100, Term: 1, Offset: 80},
		{ID: "c", Priority: 100, Term: 1, Offset: 80},
		{ID: "a", Priority: 0, Term: 9, Offset: 999},
	}
	for i, better := range bestFirst {
		for _, worse := range bestFirst[i+1:] {
			if Compare(better, worse) >= 0 || Compare(worse, better) <= 0 {
				t.Errorf("%+v does not rank before %+v", better, worse)
			}
		}
	}
}
