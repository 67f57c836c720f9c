package rdb

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/rdb/crc64"
)

func payloadOf(body string, version uint16) []byte {
	p := binary.LittleEndian.AppendUint16([]byte(body), version)
	return binary.LittleEndian.AppendUint64(p, crc64.Update(0, p))
}

func describePayload(body string) (string, error) {
	r, t, err := OpenPayload(payloadOf(body, FieldExpiryVersion))
	if err != nil {
		return "", err
	}
	return describeValue(r, t)
}

func sized(s string) string {
	return string(binary.BigEndian.AppendUint32([]byte{length32}, uint32(len(s)))) + s
}

func listpackOf(elements string) string {
	var b listpackBuilder
	b.reset()
	for _, e := range words(elements) {
		b.add(e)
	}
	return sized(string(b.finish()))
}

func ziplistOf(entries ...string) string {
	body := "\x00\x00\x00\x00" + string([]byte{byte(len(entries)), 0})
	for _, entry := range entries {
		body += "\x00" + entry
	}
	return sized(string(binary.LittleEndian.AppendUint32(nil, uint32(len(body)+5))) + body + "\xff")
}

func rawID(ms uint64) string { return string(StreamID{Ms: ms}.appendRaw(nil)) }

const eightSevens = "\x07\x00\x00\x00\x00\x00\x00\x00"

// oneNode holds the entries 1-0, 2-0 (deleted) and 3-0.
var oneNode = "\x01" + sized(rawID(1)) + listpackOf("2 1 1 f 0  2 0 0 a 4  3 1 0 b 4  0 2 0 1 g c 6")

var encodings = []struct{ name, body, want string }{
	{"integers", "\x02\x03\xc0\xff\xc1\x00\x80\xc2\xff\xff\xff\x7f", "-1 -32768 2147483647"},
	{"64-bit length", "\x00\x81\x00\x00\x00\x00\x00\x00\x00\x02hi", "hi"},
	{"LZF", "\x00\xc3\x05\x06\x01ab\x40\x01", "ababab"},
	{"text scores", "\x03\x03\x01a\x031.5\x01b\xfe\x01c\xff", "a=1.5 b=+Inf c=-Inf"},
	{"zipmap", "\x09" + sized("\x02\x01a\x01\x02b..\xfe\x01\x00\x00\x00c\x00\x00\xff"), "a=b c="},
	{"ziplist", "\x0a" + ziplistOf("\x01a", "\x40\x01b", "\x80\x00\x00\x00\x01c", "\xf1", "\xfd", "\xfe\x80",
		"\xc0\x00\x80", "\xf0\x00\x00\x80", "\xd0\x00\x00\x00\x80", "\xe0"+eightSevens),
		"a b c 0 12 -128 -32768 -8388608 -2147483648 7"},
	{"intset", "\x0b" + sized("\x02\x00\x00\x00\x02\x00\x00\x00\xfe\xff\x01\x01"), "-2 257"},
	{"sorted set ziplist", "\x0c" + ziplistOf("\x01m", "\x03inf"), "m=+Inf"},
	{"hash ziplist", "\x0d" + ziplistOf("\xf2", "\xf3"), "1=2"},
	{"list of ziplists", "\x0e\x02" + ziplistOf("\x01a") + ziplistOf("\x01b"), "a b"},
	{"hash listpack", "\x10" + sized("\x0d\x00\x00\x00\x02\x00\x81f\x02\xdf\xff\x02\xff"), "f=-1"},
	{"sorted set listpack", "\x11" + listpackOf("a 3 b 0.25"), "a=3 b=0.25"},
	{"list of listpacks", "\x12\x02\x02" + listpackOf("a 4096") + "\x01\x05plain", "a 4096 plain"},
	{"set listpack", "\x14" + listpackOf("-4097 8388607 -8388609 -9223372036854775808"), "-4097 8388607 -8388609 -9223372036854775808"},
	{"stream 1", "\x0f" + oneNode + "\x02\x03\x00" + "\x01\x01g\x03\x00\x00\x00",
		"{1 0}[f a] {3 0}[g c] {2 {1 0} {3 0} {0 0} 2 [{[103] {3 0} 2 [] []}] <nil>}"},
	{"stream 3", "\x15" + oneNode + "\x02\x03\x00\x01\x00\x02\x00\x03" + "\x01\x01g\x01\x00\x01" +
		"\x01" + rawID(1) + eightSevens + "\x04" + "\x01\x01c" + eightSevens + "\xff\xff\xff\xff\xff\xff\xff\xff\x01" + rawID(1),
		"{1 0}[f a] {3 0}[g c] {2 {1 0} {3 0} {2 0} 3 [{[103] {1 0} 1 [{[99] 7 -1}] [{{1 0} 0 7 4}]}] <nil>}"},
}

func TestReadsEveryEncoding(t *testing.T) {
	for _, c := range encodings {
		if got, err := describePayload(c.body); err != nil || got != c.want {
			t.Errorf("%s: got %q, %v; want %q", c.name, got, err, c.want)
		}
	}
}

func TestRefusesBadValuesWithoutAllocatingForThem(t *testing.T) {
	const huge = "\x80\x7f\xff\xff\xff"
	group := "\x0f" + oneNode + "\x02\x03\x00\x01\x01g\x03\x00"
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for _, c := range []struct{ body, want string }{
		{"\x00" + huge + "abc", "ends too soon"},
		{"\x00\x81\xff\xff\xff\xff\xff\xff\xff\xff", "over the limit"},
		{"\x00\xc3\x02" + huge + "\x00a", "compressed string is corrupt"},
		{"\x01" + huge + "\x01a", "ends too soon"},
		{"\x00\xc4", "does not start a length"},
		{"\x03\x01\x01m\xfd", "not a number"},
		{"\x11" + listpackOf("m high"), "not a number"},
		{"\x10" + listpackOf("a b c"), "do not make pairs"},
		{"\x10" + sized("\x0c\x00\x00\x00\x01\x00\xf0\xff\xff\xff\x7f\xff"), "listpack is corrupt"},
		{"\x0a" + ziplistOf("\x3fshort"), "ziplist is corrupt"},
		{"\x09" + sized("\x01\x05a\xff"), "zipmap is corrupt"},
		{"\x0b" + sized("\x08\x00\x00\x00\xff\xff\xff\xff"), "intset is corrupt"},
		{"\x12\x01\x03", "unknown kind of list node"},
		{"\x0f\x01" + sized(rawID(1)) + listpackOf("2 0 1 f 0  2 1 0 a 4  2 0 0 b 4"), "node of the stream is corrupt"},
		{"\x0f\x01" + sized(rawID(1)) + listpackOf("1 0 999999999 f"), "node of the stream is corrupt"},
		{group + "\x01" + rawID(1) + eightSevens + "\x01\x00", "has no consumer"},
		{group + "\x00\x01\x01c" + eightSevens + "\x01" + rawID(1), "unknown to its group"},
		{"\x06" + jsonModule, "module ReJSON-RL is not supported"},
		{"\x07" + jsonModule + "\x02\x01", "ends too soon"},
		{"\x07" + jsonModule + "\x41\x00", "field of the unknown kind 256"},
		{"\x17" + listpackOf("f v"), "do not make fields"},
		{"\x17" + listpackOf("f v soon"), "not an integer"},
		{"\x17" + listpackOf("f v -5"), "out of range"},
		{"\x18" + eightSevens + "\x01\x81\xff\xff\xff\xff\xff\xff\xff\xff\x01f\x01v", "out of range"},
		{"\x20\x05", "template 5 is missing"},
		{"\x1d\x01\x01\x01f" + listpackOf("0 a b"), "2 values for the 1 fields"},
		{"\x08", "unknown type 8"},
	} {
		file := "REDIS0012" + c.body[:1] + "\x03k\n\x1b" + c.body[1:]
		_, err := describeFile(strings.NewReader(file))
		if err == nil || !strings.Contains(err.Error(), c.want) || !strings.Contains(err.Error(), `key "k\n\x1b"`) {
			t.Errorf("%q: got %v, want %q and the key", c.body, err, c.want)
		}
	}
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 16<<20 {
		t.Errorf("allocated %d bytes", allocated)
	}
}

const jsonModule = "\x81\x45\xe2\x52\x38\xdf\x91\x2c\x00"

func TestAnyModulesValueIsReadSkippedAndCopied(t *testing.T) {
	const fields = "\x01\x07" + "\x02\x41\x00" + "\x03\x01\x02\x03\xf4" + "\x04" + eightSevens + "\x05\x02hi" + "\x00"
	const file = "REDIS0004\x07\x01k" + jsonModule + fields + "\x07\x01l" + jsonModule + fields + "\xff"
	const value = "ReJSON-RL 1:7 2:100 3:f4030201 4:7 5:0hi"
	if got, err := describeFile(strings.NewReader(file)); err != nil || strings.Join(got, ",") != "db0 k@-1: "+value+",db0 l@-1: "+value {
		t.Errorf("got %q, %v", got, err)
	}
	r, err := NewReader(strings.NewReader(file))
	for i := 0; i < 2 && err == nil; i++ {
		_, err = r.Next()
	}
	if err != nil || r.Module() != NewModuleID("ReJSON-RL", 0) {
		t.Fatalf("the second key: %v", err)
	}
	var payload bytes.Buffer
	if err := r.CopyModulePayload(&payload); err != nil || !bytes.Equal(payload.Bytes(), appendFooter([]byte("\x07"+jsonModule+fields), 0, Version)) {
		t.Errorf("the payload is %q, %v", payload.Bytes(), err)
	}
}

func TestReadsEveryOpcode(t *testing.T) {
	file := "REDIS0004\xfe\x02\xf4\x01\x02\x03\xfd\x10\x00\x00\x00\xf8\x05\xf9\xff\x00\x01k\x01v\x00\x01l\x01w\xff"
	got, err := describeFile(strings.NewReader(file))
	if want := "db2 k@16000: v,db2 l@-1: w"; err != nil || strings.Join(got, ",") != want {
		t.Fatalf("got %q, %v; want %q", got, err, want)
	}
}

func TestRefusesOtherFormats(t *testing.T) {
	for file, want := range map[string]string{
		"VALKEY000\xff":     `offset 0: not an RDB file: it starts with "VALKEY000"`,
		"*1\r\n$4\r\nPI":    `offset 0: not an RDB file: it starts with "*1\r\n$4\r\nP"`,
		"REDIS0010\xf6":     "offset 10: functions from a release candidate of Redis 7.0 are not supported",
		"REDIS0010\xf7\x00": "offset 11: the data ends too soon",
	} {
		if _, err := describeFile(strings.NewReader(file)); err == nil || err.Error() != want {
			t.Errorf("%q: got %v, want %s", file, err, want)
		}
	}
}

func TestFilesOfOtherServers(t *testing.T) {
	folder := os.Getenv("SAMPLES")
	if folder == "" {
		t.Skip("SAMPLES does not name a folder of other servers' files")
	}
	for name, want := range map[string]string{
		"valkey-8.0.rdb":                         "db0 expires@4102444800000: v",
		"redis-7.4.rdb":                          "db0 list:small@-1: a 7 -300 70000",
		"redis-7.4-field-expiry.rdb":             "@41024448",
		"newer/hash_lp_with_hexpire_v12.rdb":     "field1=value1@70368744177663",
		"newer/hash_with_expire_v12.rdb":         "field1=value1@70368744170663 field3=value3 field2=value2@70368744170063",
		"newer/valkey_hash2_with_hfe.rdb":        "F1=V1@2715785640000 F2=V2@2400425640000 F3=V3",
		"newer/module_aux_v12.rdb":               "db0 mykey@-1: test__rdb",
		"newer/redis_json.rdb":                   "ReJSON-RL",
		"public/hash_as_ziplist.rdb":             "a=aa aa=aaaa aaaaa=aaaaaaaaaaaaaa",
		"public/multiple_databases.rdb":          "db2 key_in_second_database@-1: second",
		"public/rdb_version_5_with_checksum.rdb": "db0 foo@-1: bar",
		"public/redis_40_with_module.rdb":        "db0 foo@-1: ReJSON-RL 2:",
		"public/redis_50_with_streams.rdb":       "db0 mystream@-1: {1528176919539 0}[message apple]",
		"public/sorted_set_as_ziplist.rdb":       "523af537946b79c4f8369ed39ba78605=3.423",
		"public/ziplist_with_integers.rdb":       "65535 -65523 4194304 9223372036854775807",
		"public/zipmap_that_doesnt_compress.rdb": "MKD1G6=2 YNNXK=F7TI",
	} {
		file, err := os.ReadFile(filepath.Join(folder, name))
		if err != nil {
			t.Fatal(err)
		}
		got, err := describeFile(bytes.NewReader(file))
		if errors.Is(err, ErrUnsupported) && strings.HasSuffix(err.Error(), want) {
			continue
		}
		if err != nil || !strings.Contains(strings.Join(got, "\n"), want) {
			t.Errorf("%s: %v; want %q in %.2000q", name, err, want, got)
		}
	}
}

func FuzzFile(f *testing.F) {
	file, _ := sampleFile(f, Options{Compress: true, NoChecksum: true})
	f.Add(file)
	f.Fuzz(func(t *testing.T, file []byte) {
		var located *Error
		_, err := describeFile(bytes.NewReader(file))
		if err != nil && (!errors.As(err, &located) || located.Offset > int64(len(file))) {
			t.Fatalf("an error without a place in the file: %v", err)
		}
	})
}

func FuzzPayload(f *testing.F) {
	for _, c := range encodings {
		f.Add(c.body)
	}
	f.Fuzz(func(t *testing.T, body string) {
		value, err := describePayload(body)
		if err != nil {
			return
		}
		if longer, err := describePayload(body + "\xff"); err != nil || longer != value {
			t.Fatalf("what follows a value changed it from %q to %q, %v", value, longer, err)
		}
	})
}
