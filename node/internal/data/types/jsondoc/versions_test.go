package jsondoc

import (
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
)

func TestEachVersionOfTheEncodingIsReadOrRefused(t *testing.T) {
	text := func(s string) rdb.ModuleField { return rdb.ModuleField{Kind: rdb.FieldString, Bytes: []byte(s)} }
	number := func(n uint64) rdb.ModuleField { return rdb.ModuleField{Kind: rdb.FieldUnsigned, Number: n} }
	type fields = []rdb.ModuleField
	codecs := types.NewRegistry(Descriptor()).Codecs(new(types.Limits))
	for i, c := range []struct {
		version uint16
		fields  fields
		want    string // "" if it is refused
	}{
		{0, fields{number(32), number(1), number(128), text("a"), number(64), number(3), number(1), number(16), text("1"), number(8), number(1<<64 - 5)}, `{"a":[null,true,-5]}`},
		{0, fields{number(64), number(1 << 60), number(1)}, ""},
		{2, fields{text("[1]"), number(1), text("index"), text("field")}, "[1]"},
		{3, fields{text("12")}, "12"},
		{3, fields{text("{")}, ""},
		{3, fields{text("1"), text("2")}, ""},
		{4, fields{text("\xa2\x61b\x85\xf6\xf5\x38\x63\xf9\xbe\x00\x1b\xff\xff\xff\xff\xff\xff\xff\xff\x61a\x60")}, `{"b":[null,true,-100,-1.5,18446744073709551615],"a":""}`},
		{4, fields{text("\x83\xd8\x4d\x44\xfe\xff\x00\x01\xd8\x55\x44\x9a\x99\x99\x3e\xda\x00\x01\x00\x00\x42\x8d\x3f")}, "[[-2,256],[0.3],[1.1]]"},
		{4, fields{text("\x9b\x7f\xff\xff\xff\xff\xff\xff\xff\x01")}, ""},
		{4, fields{text("\xa1\x01\x01")}, ""},
		{4, fields{text(strings.Repeat("\x81", 100_000))}, ""},
	} {
		payload, _ := new(rdb.Payloads).Append(nil, rdb.Module, false, func(w *rdb.Writer) {
			w.StartModule(rdb.NewModuleID(moduleName, c.version))
			for _, field := range c.fields {
				w.ModuleField(field)
			}
			w.EndModule()
		})
		got := ""
		v, err := codecs.ParsePayload(payload)
		if err == nil {
			got = string(Root(v).AppendText(nil))
		}
		if got != c.want {
			t.Errorf("case %d gives %q and %v, want %q", i, got, err, c.want)
		}
	}
}
