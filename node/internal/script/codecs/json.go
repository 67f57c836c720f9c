// Package codecs holds the libraries that Redis adds to Lua: cjson, cmsgpack, struct and bit.
package codecs

import (
	"fmt"
	"math"

	"github.com/slotd/slotd/internal/lua"
)

// maxDepth bounds the nesting of what is encoded or decoded, whatever a script sets.
const maxDepth = 8000

// JSON is the cjson library, with its settings.
type JSON struct {
	state *lua.State
	null  lua.Value
	jsonSettings
	isInitial bool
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
func NewJSON(s *lua.State) *JSON {
	j := &JSON{state: s, null: (&lua.Userdata{IsNull: true}).Value()}
	j.Reset()
	return j
}

// Reset undoes a script's settings, which are not for the next to see.
func (j *JSON) Reset() {
	if j.isInitial {
		return
	}
	j.isInitial = true
	j.jsonSettings = jsonSettings{
		sparseConvert: "off", sparseRatio: 2, sparseSafe: 10, encodeDepth: 1000, decodeDepth: 1000, precision: 14,
		keepBuffer: "on", encodeInvalid: "off", decodeInvalid: "on",
	}
}

func (j *JSON) functions() map[string]lua.Native {
	integer := func(setting *int, most int) lua.Native {
		return func(f lua.Frame) int { return j.configure(f, 1) + integerSetting(f, 1, setting, 1, most) }
	}
	choice := func(setting *string, choices ...string) lua.Native {
		return func(f lua.Frame) int { return j.configure(f, 1) + choiceSetting(f, setting, choices...) }
	}
	return map[string]lua.Native{
		"encode": j.encode, "decode": j.decode, "new": j.another,
		"encode_max_depth":        integer(&j.encodeDepth, math.MaxInt32),
		"decode_max_depth":        integer(&j.decodeDepth, math.MaxInt32),
		"encode_number_precision": integer(&j.precision, 14),
		"encode_keep_buffer":      choice(&j.keepBuffer),
		"encode_invalid_numbers":  choice(&j.encodeInvalid, "null"),
		"decode_invalid_numbers":  choice(&j.decodeInvalid),
		"encode_sparse_array": func(f lua.Frame) int {
			return j.configure(f, 3) + choiceSetting(f, &j.sparseConvert) +
				integerSetting(f, 2, &j.sparseRatio, 0, math.MaxInt32) + integerSetting(f, 3, &j.sparseSafe, 0, math.MaxInt32)
		},
	}
}

// Library returns the cjson table.
func (j *JSON) Library() *lua.Table {
	library := j.state.Library(j.functions())
	j.state.SetField(library, "null", j.null)
	j.state.SetField(library, "_NAME", lua.String("cjson"))
	j.state.SetField(library, "_VERSION", lua.String("2.1.0"))
	return library
}

// another is cjson.new, a copy of the library with settings of its own.
func (j *JSON) another(f lua.Frame) int {
	other := &JSON{state: j.state, null: j.null}
	other.Reset()
	return f.Return(other.Library().Value())
}

// configure checks the number of arguments, and fills it up so that results are not taken for some.
func (j *JSON) configure(f lua.Frame, arguments int) (results int) {
	j.isInitial = false
	if f.Count() > arguments {
		f.BadArgument(arguments+1, "found too many arguments")
	}
	f.SetCount(arguments)
	return 0
}

func integerSetting(f lua.Frame, i int, setting *int, least, most int) (results int) {
	n := f.IntOr(i, *setting)
	if n < least || n > most {
		f.BadArgument(i, fmt.Sprintf("expected integer between %d and %d", least, most))
	}
	*setting = n
	return f.ReturnNumber(float64(n))
}

func choiceSetting(f lua.Frame, setting *string, others ...string) (results int) {
	switch given := f.Get(1); {
	case given.IsNil():
	case given.Kind() == lua.KindBoolean && given.Truth() || given.Text() == "on":
		*setting = "on"
	case !given.Truth() || given.Text() == "off":
		*setting = "off"
	case len(others) > 0 && given.Text() == others[0]:
		*setting = others[0]
	default:
		f.BadArgument(1, "invalid option '"+f.Text(1)+"'")
	}
	if *setting == "on" || *setting == "off" {
		return f.Return(lua.Bool(*setting == "on"))
	}
	return f.ReturnString(*setting)
}
