package compiler

import (
	"slices"
	"testing"
)

func surveyOf(t *testing.T, source string) *Survey {
	t.Helper()
	survey := new(Survey)
	if _, err := Compile(source, "=t", Options{Survey: survey}); err != nil {
		t.Fatal(err)
	}
	return survey
}

func TestSurveyFindsWhatEscapes(t *testing.T) {
	for source, want := range map[string]bool{
		"return #T, T[1], T[x], T.y": false,
		"local t = T return t[1]":    false,
		"local T = {} f(T)":          false,
		"f(T)":                       true,
		"T[1] = 2":                   true,
		"T:m()":                      true,
		"local t = T t.x = 1":        true,
		"local t = T return function() return t end": true,
		"local t = x or T t.x = 1":                   true,
		"local t = T or x t.x = 1":                   true,
		"local t t = T t.x = 1":                      true,
		"(T).x = 1":                                  true,
		"x = {[T] = 1}":                              true,
		"function T.f() end":                         true,
		"for _ in next, T do end":                    true,
		"return getfenv(1)":                          true,
	} {
		if got := surveyOf(t, source).Escapes("T", ""); got != want {
			t.Errorf("%s: got %v", source, got)
		}
	}
}

func TestSurveyFollowsArgumentsThroughLocals(t *testing.T) {
	survey := surveyOf(t, `local call, first, changed = api.call, T[1], T[2]
		call('name', first, first .. x .. 'y', changed, T[i], 'p' .. x, f())
		changed = 1`)
	want := []Source{
		{Text: "name", IsLiteral: true}, {Global: "T", Index: 1}, {Global: "T", Index: 1, IsPrefix: true}, {}, {Global: "T"},
		{Text: "p", IsLiteral: true, IsPrefix: true}, {},
	}
	if len(survey.Calls) != 1 || !slices.Equal(survey.Calls[0].Args, want) || !survey.Calls[0].Open || survey.Escapes("api", "call") {
		t.Errorf("got %+v", survey.Calls)
	}
	if !surveyOf(t, "local call = api.call pcall(call, 'name')").Escapes("api", "call") {
		t.Error("a function that is passed on does not escape")
	}
}
