package proxy

import (
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/node/internal/status/info"
)

// nodeInfo is one node's reply to INFO.
type nodeInfo struct {
	values   map[string]string
	sections map[string][]string // the names in each, by its title in lower case
}

func parseNodeInfo(text string) nodeInfo {
	n, section := nodeInfo{map[string]string{}, map[string][]string{}}, ""
	for line := range strings.Lines(text) {
		line = strings.TrimRight(line, "\r\n")
		if _, title, found := strings.Cut(line, "# "); found && !strings.Contains(title, ":") {
			section = strings.ToLower(title)
		} else if name, value, found := strings.Cut(line, ":"); found && section != "" {
			if section == "modules" { // its lines all have one name
				name, value = line, ""
			}
			n.values[name], n.sections[section] = value, append(n.sections[section], name)
		}
	}
	return n
}

// totals makes one server's INFO of those of several primaries.
type totals []nodeInfo

// write adds a section, but for some of its fields.
func (t totals) write(r *info.Report, section string, except ...string) {
	written := map[string]bool{}
	for _, n := range t {
		for _, name := range n.sections[section] {
			switch {
			case written[name] || slices.Contains(except, name):
			case section == "modules":
				r.Lines(name + "\r\n")
			default:
				r.Text(name, t.field(name))
			}
			written[name] = true
		}
	}
}

func (t totals) field(name string) string {
	if base, found := strings.CutSuffix(name, "_human"); found {
		bytes, _ := strconv.ParseInt(t.field(base), 10, 64)
		return info.HumanSize(bytes)
	}
	var values []string
	for _, n := range t {
		if value, found := n.values[name]; found {
			values = append(values, value)
		}
	}
	switch {
	case len(values) == 0:
		return ""
	case strings.Contains(values[0], "="):
		return combineParts(values)
	}
	return combine(name, values)
}

// combineParts is for values such as keys=1,expires=0.
func combineParts(values []string) string {
	byName := map[string][]string{}
	for _, value := range values {
		for part := range strings.SplitSeq(value, ",") {
			name, number, _ := strings.Cut(part, "=")
			byName[name] = append(byName[name], number)
		}
	}
	parts := strings.Split(values[0], ",")
	for i, part := range parts {
		name, _, _ := strings.Cut(part, "=")
		parts[i] = name + "=" + combine(name, byName[name])
	}
	return strings.Join(parts, ",")
}

// combine adds numbers up, unless the name says that they are no amounts.
func combine(name string, values []string) string {
	numbers, sum := make([]float64, len(values)), 0.0
	for i, value := range values {
		var err error
		if numbers[i], err = strconv.ParseFloat(strings.TrimSuffix(value, "%"), 64); err != nil {
			if strings.HasSuffix(name, "_status") && slices.Contains(values, "err") {
				return "err"
			}
			return values[0]
		}
		sum += numbers[i]
	}
	endsWith := func(suffixes ...string) bool {
		return slices.ContainsFunc(suffixes, func(suffix string) bool { return strings.HasSuffix(name, suffix) })
	}
	switch {
	case endsWith("rdb_last_save_time", "connected_slaves", "aof_enabled"), name == "maxmemory" && slices.Min(numbers) == 0:
		sum = slices.Min(numbers)
	case endsWith("loading", "_in_progress", "_scheduled", "_running", "_time_sec", "_age", "p50", "p99", "p99.9"), strings.HasPrefix(name, "number_of_"):
		sum = slices.Max(numbers)
	case endsWith("_ratio", "_perc", "usec_per_call", "avg_ttl", "_duration_usec"):
		sum /= float64(len(numbers))
	}
	digits, percent := strings.CutSuffix(values[0], "%")
	_, decimals, _ := strings.Cut(digits, ".")
	text := strconv.FormatFloat(sum, 'f', len(decimals), 64)
	if percent {
		text += "%"
	}
	return text
}
