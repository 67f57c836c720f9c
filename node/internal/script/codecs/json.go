// Package codecs holds the libraries that Redis adds to Lua: cjson, cmsgpack, struct and bit.
package codecs

import (
	"fmt"
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/slotd/slotd/node/internal/script/dialect"
)

// maxDepth bounds the nesting of what is encoded or decoded, whatever a script sets.
const maxDepth = 8000

// JSON is the cjson library, with its settings.
type JSON struct {
	state *dialect.State
	null  *lua.LUserData
	jsonSettings
}

type jsonSettings struct {
	// An array is too sparse if its last index is over both sparseSafe and
	// sparseRatio times its count. sparseConvert makes it an object.
	sparseConvert            string
	sparseRatio, sparseSafe  int
	encodeDepth, decodeDepth int
	precision                int
	// These are "on" or "off", and encodeInvalid may be "null".
	keepBuffer, encodeInvalid, decodeInvalid string
}

// NewJSON returns the library with its initial settings.
func NewJSON(s *dialect.State) *JSON {
	j := &JSON{state: s, null: &lua.LUserData{Metatable: lua.LNil}}
	j.Reset()
	return j
}

// Reset undoes a script's settings, which are not for the next to see.
func (j *JSON) Reset() {
	j.jsonSettings = jsonSettings{
		sparseConvert: "off", sparseRatio: 2, sparseSafe: 10, encodeDepth: 1000, decodeDepth: 1000, precision: 14,
		keepBuffer: "on", encodeInvalid: "off", decodeInvalid: "on",
	}
}

func (j *JSON) functions() map[string]dialect.Function {
	integer := func(setting *int, most int) dialect.Function {
		return func(f dialect.Frame) int { return atMost(f, 1) + integerSetting(f, 1, setting, 1, most) }
	}
	choice := func(setting *string, choices ...string) dialect.Function {
		return func(f dialect.Frame) int { return atMost(f, 1) + choiceSetting(f, setting, choices...) }
	}
	return map[string]dialect.Function{
		"encode": j.encode, "decode": j.decode, "new": j.another,
		"encode_max_depth":        integer(&j.encodeDepth, math.MaxInt32),
		"decode_max_depth":        integer(&j.decodeDepth, math.MaxInt32),
		"encode_number_precision": integer(&j.precision, 14),
		"encode_keep_buffer":      choice(&j.keepBuffer),
		"encode_invalid_numbers":  choice(&j.encodeInvalid, "null"),
		"decode_invalid_numbers":  choice(&j.decodeInvalid),
		"encode_sparse_array": func(f dialect.Frame) int {
			return atMost(f, 3) + choiceSetting(f, &j.sparseConvert) +
				integerSetting(f, 2, &j.sparseRatio, 0, math.MaxInt32) + integerSetting(f, 3, &j.sparseSafe, 0, math.MaxInt32)
		},
	}
}

// Library returns the cjson table.
func (j *JSON) Library() *lua.LTable { return j.addConstants(j.state.Library(j.functions())) }

func (j *JSON) addConstants(library *lua.LTable) *lua.LTable {
	library.RawSetString("null", j.null)
	library.RawSetString("_NAME", lua.LString("cjson"))
	library.RawSetString("_VERSION", lua.LString("2.1.0"))
	return library
}

// another is cjson.new, a copy of the library with settings of its own.
func (j *JSON) another(f dialect.Frame) int {
	other := &JSON{state: j.state, null: j.null}
	other.Reset()
	library := dialect.NewTable(0, 0)
	for name, body := range other.functions() {
		library.RawSetString(name, f.Closure(body))
	}
	return f.Return(other.addConstants(library))
}

// atMost checks the number of arguments, and fills it up so that results are not taken for some.
func atMost(f dialect.Frame, arguments int) (results int) {
	if f.GetTop() > arguments {
		f.BadArgument(arguments+1, "found too many arguments")
	}
	f.SetTop(arguments)
	return 0
}

func integerSetting(f dialect.Frame, i int, setting *int, least, most int) (results int) {
	n := f.IntOr(i, *setting)
	if n < least || n > most {
		f.BadArgument(i, fmt.Sprintf("expected integer between %d and %d", least, most))
	}
	*setting = n
	return f.ReturnNumber(float64(n))
}

func choiceSetting(f dialect.Frame, setting *string, others ...string) (results int) {
	switch given := f.Get(1); {
	case given == lua.LNil:
	case given == lua.LTrue || given == lua.LString("on"):
		*setting = "on"
	case given == lua.LFalse || given == lua.LString("off"):
		*setting = "off"
	case len(others) > 0 && given == lua.LString(others[0]):
		*setting = others[0]
	default:
		f.BadArgument(1, "invalid option '"+f.Text(1)+"'")
	}
	if *setting == "on" || *setting == "off" {
		return f.Return(lua.LBool(*setting == "on"))
	}
	return f.ReturnString(*setting)
}
