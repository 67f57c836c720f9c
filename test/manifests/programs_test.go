package manifests

import (
	"fmt"
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"github.com/slotd/slotd/test/internal/shell"
)

func entries(env map[string]string) (list []string) {
	for name, value := range env {
		list = append(list, name+"="+value)
	}
	return list
}

// The pods run as processes, with their own variables. Flags move only the addresses.
func TestTheProgramsRunAsTheManifestsStartThem(t *testing.T) {
	m, bin, first := load(t), t.TempDir(), shell.TenPorts(t)
	shell.Checkout(t).Run("go", "build", "-o", bin, "./node/cmd/slotd", "./clustertool")
	slotd, tool := filepath.Join(bin, "slotd"), filepath.Join(bin, m.tool().Command[0])
	job := shell.Shell{T: t, Dir: t.TempDir(), Env: entries(environment(t, m.tool(), 0))}

	defaultPort := regexp.MustCompile(`(?s)  --port <.*?Default:\s+(\d+)`).FindStringSubmatch(job.Run(slotd, "--help", "settings"))
	expect(t, "the default port", defaultPort[1], fmt.Sprint(m.port("client")))
	expect(t, "the bus's protocols share a port", m.port("bus-udp"), m.port("bus-tcp"))

	const pods = 4
	file := fmt.Sprintf("replicas: %d\nnodes:\n", m.cluster.Replicas)
	seed := fmt.Sprint("127.0.0.1:", first)
	for i := range pods {
		pod := shell.Shell{T: t, Dir: t.TempDir(), Env: entries(environment(t, m.node(), i))}
		flags := slices.Concat(m.node().Args, []string{
			"--bind", "127.0.0.1", "--port", fmt.Sprint(first + i), "--http-port", fmt.Sprint(first + pods + i), "--cluster-seeds", seed,
		})
		pod.Start(slotd, flags...)
		pod.Await("", slotd, append([]string{"probe", "readyz"}, flags...)...) // the Job waits for this
		file += fmt.Sprintf("- 127.0.0.1:%d\n", first+i)
	}
	job.Write("cluster.yaml", file)
	args := slices.Clone(m.tool().Command[1:])
	args[len(args)-1] = "cluster.yaml"
	job.Await("", tool, args...)
	job.Await("", tool, "check", seed)

	announced := environment(t, m.node(), 0)["SLOTD_CLUSTER_ANNOUNCE_PORT"]
	bus := first + int(m.port("bus-tcp")-m.port("client"))
	job.Expect(fmt.Sprintf("127.0.0.1:%s@%d", announced, bus), tool, "call", seed, "CLUSTER", "NODES")
	job.Expect("secret/slotd/cluster-secret", tool, "call", seed, "CONFIG", "GET", "cluster-secret")

	for _, probe := range []*corev1.Probe{m.node().LivenessProbe, m.node().ReadinessProbe} {
		expect(t, "a probe's port", probe.HTTPGet.Port.StrVal, "http")
		response, err := http.Get(fmt.Sprint("http://127.0.0.1:", first+pods, probe.HTTPGet.Path))
		if err != nil {
			t.Fatal(err)
		}
		response.Body.Close()
		expect(t, probe.HTTPGet.Path, response.StatusCode, http.StatusOK)
	}
	expect(t, "the readiness probe", m.node().ReadinessProbe.HTTPGet.Path, "/readyz")
	expect(t, "the liveness probe", m.node().LivenessProbe.HTTPGet.Path, "/healthz")
}
