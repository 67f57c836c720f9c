package jsondoc

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"
)

func reprint(text string) string {
	v, err := new(Parser).Parse([]byte(text))
	if err != nil {
		return err.Error()
	}
	return string(Root(new(Editor).Store(v)).AppendText(nil))
}

func texts() map[string]string {
	var many strings.Builder
	for i := range 9000 {
		fmt.Fprintf(&many, `"name%d":%d,`, i, i)
	}
	long := `"` + strings.Repeat("é", 40_000) + `\n"`
	return map[string]string{
		` { "b" : [ ] , "a" : { } , "b" : 2 } `:                            `{"b":2,"a":{}}`,
		`{"":0,` + many.String() + `"":[1]}`:                               `{"":[1],` + strings.TrimSuffix(many.String(), ",") + `}`,
		`[-9223372036854775808,18446744073709551615,18446744073709551616]`: `[-9223372036854775808,18446744073709551615,1.8446744073709552e19]`,
		`[1.0,1.500,-0,0.00001,0.000001,1E2,1e16,0.30000000000000004]`:     `[1.0,1.5,-0.0,0.00001,1e-6,100.0,1e16,0.30000000000000004]`,
		`"\u0041\/\ud83d\ude00\u0000\u001f\b\"\\ and more"`:                `"A/😀\u0000\u001f\b\"\\ and more"`,

		long:             long,
		"":               "EOF while parsing a value at line 1 column 0",
		"[1,\n 01]":      "invalid number at line 2 column 3",
		"1e999":          "number out of range at line 1 column 5",
		"{a:1}":          "key must be a string at line 1 column 2",
		"nul1":           "expected ident at line 1 column 4",
		"1 2":            "trailing characters at line 1 column 3",
		"\"a\xff\"":      "invalid UTF-8 at line 1 column 3",
		`"\ud800\u0041"`: "lone surrogate in hex escape at line 1 column 7",
	}
}

func TestTextComesBackMinifiedOrIsRefusedWithItsPosition(t *testing.T) {
	for text, want := range texts() {
		if got := reprint(text); got != want {
			t.Errorf("%.80s gives %.80s, want %.80s", text, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range texts() {
		f.Add(text[:min(len(text), 300)])
	}
	stricter := regexp.MustCompile("surrogate|out of range|recursion")
	f.Fuzz(func(t *testing.T, text string) {
		_, err := new(Parser).Parse([]byte(text))
		valid := json.Valid([]byte(text)) && utf8.ValidString(text)
		if err != nil {
			if !IsMalformed(err) || valid && !stricter.MatchString(err.Error()) {
				t.Fatal(err)
			}
			return
		}
		var want, got any
		printed := reprint(text)
		err = errors.Join(json.Unmarshal([]byte(text), &want), json.Unmarshal([]byte(printed), &got))
		if !valid || err != nil || !reflect.DeepEqual(got, want) || reprint(printed) != printed {
			t.Fatalf("%q is printed as %q: %v", text, printed, err)
		}
	})
}
