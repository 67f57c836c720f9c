package lua_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/slotd/slotd/internal/lua"
)

// The keys drift and change their density, so that they move between the array and the hash table.
func TestTableAgreesWithAMap(t *testing.T) {
	for seed := range uint64(200) {
		random, s := rand.New(rand.NewPCG(seed, 0)), lua.NewState()
		table, model := s.NewTable(random.IntN(4), random.IntN(4)), map[string]float64{}
		head, tail, style := random.IntN(3), random.IntN(3), 0
		for step := range 3000 {
			if step%300 == 0 {
				style = random.IntN(5)
			}
			key, value := lua.Int(random.IntN(400)-5), lua.Int(step)
			switch {
			case style <= 1 && random.IntN(2+3*style) > 0:
				key, tail = lua.Int(tail), tail+1
			case style <= 1:
				key, value, head = lua.Int(head), lua.Nil(), head+1
			case style == 2:
				key = lua.String(fmt.Sprint("k", random.IntN(100)))
			case style == 3 && random.IntN(4) > 0:
				value = lua.Nil()
			}
			if s.Set(table, key, value); value.IsNil() {
				delete(model, key.String())
			} else {
				model[key.String()] = value.Float()
			}
			if step%50 == 0 {
				compareTable(t, seed, s, table, model)
			}
		}
	}
}

func compareTable(t *testing.T, seed uint64, s *lua.State, table *lua.Table, model map[string]float64) {
	t.Helper()
	count := 0
	for key, value := range s.Pairs(table) {
		if want, ok := model[key.String()]; !ok || value.Float() != want || !lua.RawEqual(table.Get(key), value) {
			t.Fatalf("seed %d: %v is %v, want %v", seed, key, value, want)
		}
		count++
	}
	if count != len(model) {
		t.Fatalf("seed %d: %d entries, want %d", seed, count, len(model))
	}
	if n := table.Len(); n > 0 && table.At(n).IsNil() || !table.At(n+1).IsNil() {
		t.Fatalf("seed %d: %d is no border", seed, n)
	}
}

func TestTraversal(t *testing.T) {
	check(t, map[string]string{
		"local s = '' for k in pairs{'x', 'y', b = 1, a = 2} do s = s .. k end return s":                                          "12ba",
		"local t, n = {1, 2, 3, x = 4}, 0 local k = next(t) while k do t[k] = nil n = n + 1 + #t * 0 k = next(t, k) end return n": "4",
		"local t = {} for i = 100, 1, -1 do t[i] = i end local n = 0 for i in ipairs(t) do n = i end return n, #t":                "100 100",
		"local z, t = 0, {} t[-z] = 1 return t[z], t[0.5]":                                                                        "1 nil",
		"next({}, 'absent')": "error: invalid key to 'next'",
	})
}
