package manifests

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/labels"

	"github.com/slotd/slotd/test/internal/shell"
)

// recorder stands in for docker, kind and helm, which need more than an API server. It logs its arguments.
const recorder = `#!/bin/sh
echo "$(basename "$0") $*" >>"$LOG"
case "$(basename "$0") $*" in
"kind get clusters") echo "$CLUSTERS" ;;
docker*) echo sha256:123 ;;
helm*) [ -z "$HELM_FAILS" ] ;;
esac
`

// mockAPI knows one pod, which is the failed Job of a release, and its Secret.
func mockAPI(t *testing.T, r *release) http.Handler {
	pod := `{"kind": "Pod", "apiVersion": "v1", "metadata": {"name": "failed", "namespace": "default"}, "spec": {"containers": [{"name": "clustertool"}]}}`
	replies := map[string]string{
		"/api":  `{"kind": "APIVersions", "versions": ["v1"]}`,
		"/apis": `{"kind": "APIGroupList", "groups": []}`,
		"/api/v1": `{"kind": "APIResourceList", "groupVersion": "v1", "resources": [
			{"name": "pods", "kind": "Pod", "namespaced": true, "verbs": ["get", "list"]},
			{"name": "secrets", "singularName": "secret", "kind": "Secret", "namespaced": true, "verbs": ["get"]}]}`,
		"/api/v1/namespaces/default/pods":            `{"kind": "PodList", "apiVersion": "v1", "items": [` + pod + `]}`,
		"/api/v1/namespaces/default/pods/failed/log": "the Job's last words\n",
		"/api/v1/namespaces/default/secrets/slotd":   `{"kind": "Secret", "apiVersion": "v1", "data": {"password": "c2VzYW1l"}}`,
	}
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		selector, err := labels.Parse(request.URL.Query().Get("labelSelector"))
		if err != nil || !selector.Matches(labels.Set(r.jobs["slotd-apply"].Spec.Template.Labels)) {
			t.Errorf("%s does not choose the Job's pods: %v", request.URL, err)
		}
		if w.Header().Set("Content-Type", "application/json"); replies[request.URL.Path] == "" {
			w.WriteHeader(http.StatusNotFound)
		}
		fmt.Fprint(w, replies[request.URL.Path])
	})
}

// kindShell has the real kubectl, which knows no cluster but the mock.
func kindShell(t *testing.T, r *release) shell.Shell {
	server := httptest.NewServer(mockAPI(t, r))
	t.Cleanup(server.Close)
	sh := shell.Shell{T: t, Dir: t.TempDir()}
	for _, program := range []string{"docker", "kind", "helm"} {
		sh.Write(program, recorder)
	}
	sh.Write("config", fmt.Sprintf(`{"kind": "Config", "apiVersion": "v1", "current-context": "kind-slotd", "clusters": [{"name": "mock", "cluster": {"server": %q}}],
		"contexts": [{"name": "kind-slotd", "context": {"cluster": "mock"}}]}`, server.URL))
	sh.Env = []string{
		"PATH=" + sh.Dir + ":" + os.Getenv("PATH"), "HOME=" + sh.Dir, "KUBECONFIG=" + sh.Dir + "/config", "LOG=" + sh.Dir + "/log",
		"IMAGE=localhost:5000/slotd:1.10", "CLUSTERS=", "HELM_FAILS=",
	}
	return sh
}

func TestKindInstallsTheChartAndReportsAFailure(t *testing.T) {
	t.Parallel()
	r, script := render(t, "-f", kindValues), shell.Checkout(t).Dir+"/deploy/kind/kind.sh"
	sh := kindShell(t, r)
	advice := sh.Run(script, "up")
	calls := regexp.MustCompile(`(?s)kind create cluster .*kind load docker-image localhost:5000/slotd:1.10 .*` +
		`helm --kube-context=kind-slotd --namespace=default upgrade slotd ../helm/slotd --values=values.yaml .*--set-string=(\S+) --install`).FindStringSubmatch(sh.Read("log"))
	if calls == nil {
		t.Fatalf("the script has run:\n%s", sh.Read("log"))
	}
	pod := render(t, "-f", kindValues, "-set", calls[1]).set().Spec.Template
	expect(t, "the image", pod.Spec.Containers[0].Image+" "+pod.Annotations["image-id"], "localhost:5000/slotd:1.10 sha256:123")

	// The commands that the script, the chart's notes and the manual offer get the password.
	for _, text := range []string{advice, r.text, shell.Checkout(t).Read("docs/guides/kubernetes.md")} {
		lines := regexp.MustCompile(`export REDISCLI_AUTH=.*`).FindAllString(text, -1)
		expect(t, "there is such a command", len(lines) > 0, true)
		for _, line := range lines {
			sh.Expect("<sesame>", "sh", "-c", line+`; echo "<$REDISCLI_AUTH>"`)
		}
	}

	sh.Env = append(sh.Env, "CLUSTERS=slotd", "HELM_FAILS=yes")
	for _, action := range []string{"up", "upgrade"} {
		if output, err := sh.Try(script, action); err == nil || !strings.Contains(output, "the Job's last words\nThe release has failed") {
			t.Errorf("%s: %v\n%s", action, err, output)
		}
	}
	expect(t, "clusters created", strings.Count(sh.Read("log"), "kind create"), 1)
}

func TestAMissingProgramIsNamed(t *testing.T) {
	makeProgram, err := exec.LookPath("make")
	if err != nil {
		t.Fatal(err)
	}
	bin := shell.Shell{T: t, Dir: t.TempDir()}
	bin.Write("docker", recorder)
	sh := shell.Checkout(t)
	sh.Env = []string{"PATH=" + bin.Dir}
	for target, want := range map[string]string{"kind-up": "PATH: kind kubectl helm\n", "kind-down": "PATH: kind\n"} {
		if output, err := sh.Try(makeProgram, target); err == nil || !strings.Contains(output, want) {
			t.Errorf("make %s: %v\n%s", target, err, output)
		}
	}
}
