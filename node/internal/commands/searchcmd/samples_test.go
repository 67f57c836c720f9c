package searchcmd_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// latin1 undoes the samples' writing of each byte as a character.
func latin1(texts ...string) (decoded []string) {
	for _, text := range texts {
		var bytes []byte
		for _, r := range text {
			bytes = append(bytes, byte(r))
		}
		decoded = append(decoded, string(bytes))
	}
	return decoded
}

func recorded(v any) (value resp.Value) {
	switch v := v.(type) {
	case string:
		return resp.Value{Kind: resp.Bulk, Text: latin1(v)[0]}
	case float64:
		return resp.Value{Kind: resp.Integer, Int: int64(v), Text: fmt.Sprint(v)}
	case []any:
		value.Kind = resp.Array
		for _, element := range v {
			value.Elements = append(value.Elements, recorded(element))
		}
		return value
	}
	return resp.Value{Kind: resp.Null}
}

// comparable lists a reply's results without what is free: their order unless they are sorted, and that of fields and lists.
func comparableReply(request []string, reply resp.Value) (results []string) {
	if reply.Kind != resp.Array {
		return []string{"an error"}
	}
	var result []string
	for _, v := range reply.Elements[1:] {
		if v.Kind != resp.Array {
			result = append(result, v.String())
			continue
		}
		for pair := range slices.Chunk(v.Elements, 2) {
			slices.SortFunc(pair[1].Elements, func(a, b resp.Value) int { return strings.Compare(a.Text, b.Text) })
			result = append(result, pair[0].String()+"="+pair[1].String())
		}
		slices.Sort(result)
		results, result = append(results, strings.Join(result, " ")), nil
	}
	if !slices.ContainsFunc(request, func(arg string) bool { return strings.EqualFold(arg, "SORTBY") }) {
		slices.Sort(results)
	}
	if strings.EqualFold(request[0], "FT.SEARCH") {
		results = append(results, reply.Elements[0].String())
	}
	return results
}

func TestRepliesAgreeWithRedisStack(t *testing.T) {
	if os.Getenv("SAMPLES") == "" {
		t.Skip("SAMPLES names no folder")
	}
	text, err := os.ReadFile(filepath.Join(os.Getenv("SAMPLES"), "search", "redis-stack.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	c := nodetest.Start(t).Dial()
	for line := range strings.Lines(string(text)) {
		var sample struct {
			Setup   [][]string
			Request []string
			Reply   any
		}
		if err := json.Unmarshal([]byte(line), &sample); err != nil {
			t.Fatal(err)
		}
		if sample.Setup != nil {
			c.Expect("FLUSHALL", "OK")
			for _, command := range sample.Setup {
				do(t, c, latin1(command...)...)
			}
			continue
		}
		request := latin1(sample.Request...)
		reply := c.Do(request...)
		if got, want := comparableReply(request, reply), comparableReply(request, recorded(sample.Reply)); !slices.Equal(got, want) {
			t.Errorf("%q: %s\n got %.300s\nwant %.300s", request, reply.Text, fmt.Sprint(got), fmt.Sprint(want))
		}
	}
}
