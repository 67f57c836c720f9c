package packages

import (
	"fmt"
	"os"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/slotd/slotd/test/internal/shell"
)

// overlay runs a script as root on a throwaway layer over this machine's files, with a network of its own.
const overlay = `set -eu
mount -t tmpfs tmpfs layer
for folder in etc usr var; do
	mkdir layer/$folder layer/$folder.work
	mount -t overlay overlay -o lowerdir=/$folder,upperdir=layer/$folder,workdir=layer/$folder.work /$folder
done
mount -t tmpfs tmpfs /run # so that no running systemd is told
rm -f /etc/dpkg/dpkg.cfg.d/* # an image may leave manuals out
ip link set lo up
. ./script`

// lifeOfADeb plays systemd's part, with the unit's own commands.
const lifeOfADeb = `
start() {
	install -d -o slotd -g slotd /var/lib/slotd/$1
	setpriv --reuid slotd --regid slotd --clear-groups sh -c "$(echo "$UNIT_COMMANDS" | sed s/%i/$1/g)" >>log 2>&1 &
	for _ in $(seq 600); do clustertool call 127.0.0.1:$1 DBSIZE >/dev/null 2>&1 && return; sleep 0.1; done
	cat log; exit 1
}
stop() { for port; do clustertool call 127.0.0.1:$port SHUTDOWN; done; wait; }

dpkg --install "$DEB"
systemd-analyze verify slotd@7000.service 2>&1 | sed 's/^/complaint: /' | grep slotd || echo "the unit is sound"
sed -i 's/^# cluster-enabled/cluster-enabled/' /etc/slotd/slotd.conf
start 7000
start 7001
printf 'nodes: [127.0.0.1:7000, 127.0.0.1:7001]\nsettings: {maxmemory: 100mb}\n' >cluster.yaml
clustertool apply --yes --file cluster.yaml
clustertool call 127.0.0.1:7000 SET greeting hello
grep -H -e '^maxmemory' -e '^# Sync every' /etc/slotd/7001.conf
for page in slotd slotd.conf clustertool clustertool-restart; do MANWIDTH=200 man --warnings $page 2>&1; done
bash -c '. /usr/share/bash-completion/completions/slotd; complete -p slotd'
head -1 /usr/share/bash-completion/completions/clustertool
grep -c hashicorp/memberlist /usr/share/doc/slotd/THIRD-PARTY-NOTICES
stop 7000 7001

dpkg --purge slotd
test ! -e /usr/bin/slotd -a ! -e /usr/lib/systemd/system/slotd@.service -a ! -e /usr/share/doc/slotd
dpkg --install "$DEB"
start 7000
start 7001
for _ in $(seq 600); do clustertool check 127.0.0.1:7000 >/dev/null 2>&1 && break; sleep 0.1; done
echo "after a purge: $(clustertool call 127.0.0.1:7000 GET greeting)"
stop 7000 7001
`

// debServesAndLeavesItsData needs root, and changes nothing on the machine.
func debServesAndLeavesItsData(t *testing.T, dist, unit string) {
	sh := shell.Shell{T: t, Dir: t.TempDir()}
	if err := os.Mkdir(sh.Dir+"/layer", 0o755); err != nil {
		t.Fatal(err)
	}
	commands := regexp.MustCompile(`\nExecStartPre=(.*)\nExecStart=(.*)`).FindStringSubmatch(unit)
	sh.Env = []string{fmt.Sprintf("DEB=%s/slotd_9.8.7_%s.deb", dist, runtime.GOARCH), "UNIT_COMMANDS=cd / && " + commands[1] + " && exec " + commands[2], "PATH=/usr/sbin:/usr/bin"}
	sh.Write("script", lifeOfADeb)
	output := sh.Run("unshare", "--mount", "--net", "--pid", "--fork", "--mount-proc", "sh", "-c", overlay)
	for _, want := range []string{
		"the unit is sound", "/etc/slotd/7001.conf:maxmemory 1", "7001.conf:# Sync every write", "SLOTD.CONF(5)", "cluster-node-timeout <", "--allow-downtime",
		"--cluster-enabled", "bash completion", "after a purge: hello",
	} {
		if !strings.Contains(output, want) || strings.Contains(output, "troff:") {
			t.Fatalf("no %q, or a fault of a man page, in:\n%s", want, output)
		}
	}
}
