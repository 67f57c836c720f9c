package manifests

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/slotd/slotd/test/internal/shell"
)

// The pods run as processes, with their own variables and files. Flags move only the addresses.
// The fault tests run the values of deploy/kind, so this runs what those leave out.
func TestTheProgramsRunAsTheChartStartsThem(t *testing.T) {
	t.Parallel()
	bin, first := filepath.Join(shell.Checkout(t).Dir, "bin", "test-module"), shell.TenPorts(t)
	shell.Checkout(t).Run("go", "build", "-o", bin+"/", "./node/cmd/slotd", "./clustertool")
	slotd, tool, sh := filepath.Join(bin, "slotd"), filepath.Join(bin, "clustertool"), shell.Shell{T: t, Dir: t.TempDir()}
	sh.Run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=slotd", "-keyout", "key", "-out", "cert")
	sh.Write("values.yaml", "shards: 1\nreplicas: 2\ndurability: quorum\nsettings: {maxclients: 1000000, rdbcompression: no, masteruser: $(POD_NAME)$$}")

	const pods = 3
	r := render(t, "-set", everything, "-f", filepath.Join(sh.Dir, "values.yaml"))
	k := newKubelet(t, r, map[string]map[string]string{
		"certificates": {"tls.crt": sh.Read("cert"), "tls.key": sh.Read("key"), "ca.crt": sh.Read("cert")},
		"own":          {"password": "pass", "cluster-secret": "bus", "acl": "user default off\nuser admin on >pass ~* &* +@all\n"},
	})
	addr := func(i int) string { return fmt.Sprint("127.0.0.1:", first+i) }
	names := []string{"slotd:6379", addr(0), "slotd-client:6379", addr(1), ":9379", addr(9)}
	for i := range pods {
		names = append([]string{fmt.Sprintf("slotd-%d.slotd:6379", i), addr(i), fmt.Sprintf("slotd-%d.slotd.default.svc.cluster.local", i), "localhost"}, names...)
	}
	k.addresses = strings.NewReplacer(names...)
	start := func(workload, name string, i int) (probe func(path string)) {
		p := k.prepare(r.pods()[workload], name)
		flags := slices.Concat(p.args, []string{"--bind", "127.0.0.1", "--tls-port", fmt.Sprint(first + i), "--http-port", fmt.Sprint(first + pods + 1 + i)})
		p.Start(slotd, flags...)
		return func(path string) { p.Await("", slotd, append([]string{"probe", path[1:]}, flags...)...) }
	}
	job := func(name string) string {
		p := k.prepare(r.pods()[name], name)
		return p.Run(tool, p.args...)
	}

	// helm --wait runs the last Job only once every pod is ready.
	start("slotd-proxy", "slotd-proxy", pods)(r.pods()["slotd-proxy"].Spec.Containers[0].ReadinessProbe.HTTPGet.Path)
	for i := range pods {
		start("slotd", fmt.Sprint("slotd-", i), i)(r.pods()["slotd"].Spec.Containers[0].ReadinessProbe.HTTPGet.Path)
	}
	backup := k.prepare(r.pods()["slotd-backup"], "slotd-backup")
	backup.Start(tool, backup.args...)
	for _, step := range [][2]string{{"apply", "Done"}, {"test", "quorum of 3"}, {"check", "OK"}, {"drain", "Nothing to do"}, {"apply", "Nothing to do"}} {
		if got := job("slotd-" + step[0]); !strings.Contains(got, step[1]) {
			t.Errorf("the %s Job prints:\n%s", step[0], got)
		}
	}

	client := k.prepare(r.pods()["slotd-check"], "client")
	call := func(args ...string) []string {
		return slices.Concat(client.args[:slices.Index(client.args, "check")], []string{"call"}, args)
	}
	client.Await("OK", tool, call(addr(pods), "MSET", "a", "1", "b", "2")...)
	for name, want := range map[string]string{"cluster-secret": "bus", "rdbcompression": "no", "appendonly": "yes", "masteruser": "$(POD_NAME)$$", "availability-zone": "machine-of-slotd-0"} {
		client.Expect("2) "+want, tool, call(addr(0), "CONFIG", "GET", name)...)
	}
	client.Expect("maxmemory_percent:60", tool, call(addr(0), "INFO", "memory")...)
	client.Expect("localhost", tool, call(addr(0), "CLUSTER", "SLOTS")...)
	backup.Await("Total: ", tool, "analyze", backup.Dir+"/backup/archive") // it has a base
	client.Expect("OK", tool, call(addr(pods), "SET", "archived", "3")...)
	backup.Await("archived", tool, "changes", "--from", backup.Dir+"/backup/archive")
}
