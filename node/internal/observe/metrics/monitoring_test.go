package metrics_test

import (
	"encoding/json"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"
)

func readFile(t *testing.T, name string) []byte {
	t.Helper()
	text, err := os.ReadFile("../../../../" + name)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func alertQueries(t *testing.T) (queries []string) {
	var file struct {
		Groups []struct {
			Name  string
			Rules []struct{ Expr string }
		}
	}
	if err := yaml.Unmarshal(readFile(t, "deploy/monitoring/alerts.yaml"), &file); err != nil {
		t.Fatal(err)
	}
	for _, group := range file.Groups {
		if group.Name == "slotd-backup" { // clustertool exports these metrics, and its tests check them
			continue
		}
		for _, rule := range group.Rules {
			queries = append(queries, rule.Expr)
		}
	}
	return queries
}

func dashboardQueries(t *testing.T) (queries []string) {
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	if err := json.Unmarshal(readFile(t, "deploy/monitoring/dashboard.json"), &dashboard); err != nil {
		t.Fatal(err)
	}
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, target.Expr)
		}
	}
	return queries
}

var (
	selector   = regexp.MustCompile(`\b((?:slotd|process|go)_\w+)(\{[^}]*\})?`)
	exactLabel = regexp.MustCompile(`\w+="[^"]*"`)
)

// selects reports whether a series has the name, and the labels that are matched exactly.
func (s sample) selects(name, labels string) bool {
	for series := range s {
		lacks := func(label string) bool { return !strings.Contains(series, label) }
		if seriesName, _, _ := strings.Cut(series, "{"); seriesName == name && !slices.ContainsFunc(exactLabel.FindAllString(labels, -1), lacks) {
			return true
		}
	}
	return false
}

func TestAlertsDashboardAndDocsNameRealMetrics(t *testing.T) {
	t.Parallel()
	primary, replica := startShard(t)
	primary.Dial().Do("GET")
	await(t, primary, sample{"slotd_request_metrics_stale": 0})
	exported := scrape(t, primary)
	for series, value := range scrape(t, replica) {
		exported[series] = value
	}

	for source, queries := range map[string][]string{"alerts": alertQueries(t), "dashboard": dashboardQueries(t)} {
		if len(queries) == 0 {
			t.Errorf("%s: no query found", source)
		}
		for _, query := range queries {
			selectors := selector.FindAllStringSubmatch(query, -1)
			if len(selectors) == 0 {
				t.Errorf("%s: %q names no metric", source, query)
			}
			for _, s := range selectors {
				if !exported.selects(s[1], s[2]) {
					t.Errorf("%s: no node exports %s", source, s[0])
				}
			}
		}
	}

	documented := map[string]bool{}
	for _, name := range regexp.MustCompile(`\bslotd_\w+`).FindAllString(string(readFile(t, "docs/guides/monitoring.md")), -1) {
		if documented[name] = true; !exported.selects(name, "") && !exported.selects(name+"_bucket", "") {
			t.Errorf("docs/guides/monitoring.md: no node exports %s", name)
		}
	}
	histogramPart := regexp.MustCompile(`(_bucket|_sum|_count)?(\{.*)?$`)
	for series := range exported {
		if name := histogramPart.ReplaceAllString(series, ""); strings.HasPrefix(name, "slotd_") && !documented[name] {
			t.Errorf("docs/guides/monitoring.md lacks %s", name)
			documented[name] = true
		}
	}
}
