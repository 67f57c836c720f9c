package manifests

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	kindv1 "sigs.k8s.io/kind/pkg/apis/config/v1alpha4"

	"github.com/slotd/slotd/test/internal/shell"
)

const (
	kindValues = "deploy/kind/values.yaml"
	everything = "tls.enabled=true,tls.existingSecret=certificates,tls.authClients=true,auth.existingSecret=own,auth.usersKey=acl,auth.user=admin," +
		"proxy.enabled=true,backup.enabled=true,networkPolicy.enabled=true,metrics.serviceMonitor.enabled=true,metrics.prometheusRule.enabled=true"
)

// chosen returns the workloads whose pods a selector chooses.
func (r *release) chosen(selector map[string]string) (names []string) {
	for name, pod := range r.pods() {
		if labels.SelectorFromSet(selector).Matches(labels.Set(pod.Labels)) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

func TestEveryShapeHoldsTogether(t *testing.T) {
	dockerfile := shell.Checkout(t).Read("deploy/Dockerfile")
	for name, args := range map[string][]string{
		"default":    {},
		"kind":       {"-f", kindValues},
		"everything": {"-set", everything, "-release", "cache", "-namespace", "123"},
		"zones":      {"-set", "zones.topologyKey=topology.kubernetes.io/zone,durability=quorum,replicas=2,shards=40,external.enabled=true"},
		"outside": {"-set", "external.enabled=true,external.type=LoadBalancer,external.domain=example.com,external.sourceRanges={192.0.2.0/24}," +
			"networkPolicy.enabled=true,networkPolicy.clients[0].ipBlock.cidr=192.0.2.0/24,backup.enabled=true,backup.destination=s3://b/f,backup.existingSecret=s3"},
		"odd":  {"-set", `nameOverride=on,metrics.serviceMonitor.enabled=true,metrics.serviceMonitor.labels.app\.kubernetes\.io/instance=prometheus`},
		"bare": {"-set", "persistence.enabled=false,shards=1,replicas=0,maxmemoryPercent=0,podLabels.team=a,nodeSelector.disk=ssd,image.pullSecrets[0].name=p"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := render(t, args...)
			set := r.set()
			expect(t, "the StatefulSet chooses", fmt.Sprint(r.chosen(set.Spec.Selector.MatchLabels)), "["+set.Name+"]")
			for name, deployment := range r.deployments {
				expect(t, name+" chooses", fmt.Sprint(r.chosen(deployment.Spec.Selector.MatchLabels)), "["+name+"]")
			}
			for name, budget := range r.budgets {
				expect(t, "the budget chooses", fmt.Sprint(r.chosen(budget.Spec.Selector.MatchLabels)), "["+name+"]")
			}
			for _, spread := range set.Spec.Template.Spec.TopologySpreadConstraints {
				expect(t, "the spreading chooses", fmt.Sprint(r.chosen(spread.LabelSelector.MatchLabels)), "["+set.Name+"]")
			}
			expect(t, "a node's clustertool has the password", slices.ContainsFunc(set.Spec.Template.Spec.Containers[0].Env, func(v corev1.EnvVar) bool {
				return v.Name == "REDISCLI_AUTH" && v.ValueFrom.SecretKeyRef.Key == "password"
			}), true)
			seed := r.services[set.Spec.ServiceName].Spec
			expect(t, "nodes meet before they are ready", seed.ClusterIP == corev1.ClusterIPNone && seed.PublishNotReadyAddresses, true)
			expect(t, "the seed chooses", fmt.Sprint(r.chosen(seed.Selector)), "["+set.Name+"]")
			expect(t, "pods start", set.Spec.PodManagementPolicy, appsv1.ParallelPodManagement)
			expect(t, "only pods with volumes roll", set.Spec.UpdateStrategy.Type == appsv1.RollingUpdateStatefulSetStrategyType, len(set.Spec.VolumeClaimTemplates) > 0)
			for name, service := range r.services {
				if pod := service.Spec.Selector[appsv1.StatefulSetPodNameLabel]; pod != name && len(r.chosen(service.Spec.Selector)) == 0 {
					t.Errorf("the Service %s chooses nothing", name)
				}
			}
			for name, pod := range r.pods() {
				user := pod.Spec.SecurityContext
				expect(t, name+" runs as the image's user", strings.Contains(dockerfile, fmt.Sprintf("\nUSER %d:%d\n", *user.RunAsUser, *user.FSGroup)), true)
				for _, mount := range pod.Spec.Containers[0].VolumeMounts {
					claimed := name == set.Name && len(set.Spec.VolumeClaimTemplates) > 0 && set.Spec.VolumeClaimTemplates[0].Name == mount.Name
					if claimed == slices.ContainsFunc(pod.Spec.Volumes, func(v corev1.Volume) bool { return v.Name == mount.Name }) {
						t.Errorf("%s mounts %s, which it has twice or never", name, mount.Name)
					}
				}
			}
			listed := r.jobs[set.Name+"-apply"].Spec.Template.Annotations["slotd/cluster"]
			expect(t, "listed nodes", int32(strings.Count(listed, "."+set.Spec.ServiceName+":6379\n")), *set.Spec.Replicas)
		})
	}
}

func TestMistakesInValuesAreNamed(t *testing.T) {
	for values, want := range map[string]string{
		"shard=4": "'shard' not allowed", "shards=0": "/shards", "durability=sync": "/durability", "persistence.size=8GB": "/persistence/size",
		"durability=quorum": "at least 2 replicas", "tls.enabled=true": "tls.existingSecret", "resources.limits=null": "resources.limits.memory",
		"settings.requirepass=a": "cannot hold requirepass", "settings.maxmemory=1gb": "cannot hold maxmemory", "auth.user=a": "auth.usersKey",
		"external.enabled=true,external.type=LoadBalancer":                 "external.domain",
		"external.enabled=true,external.firstNodePort=32766":               "need more ports",
		"external.enabled=true,external.host=localhost,proxy.enabled=true": "loopback",
		"auth.clusterSecretKey=password":                                   "must differ",
		"podAnnotations.slotd/cluster=a":                                   "podAnnotations cannot hold",
		"settings.cluster-announce-ip=192.0.2.1":                           "cannot hold cluster-announce-ip",
		"zones.topologyKey=topology.kubernetes.io/zone":                    "cannot learn its zone",
	} {
		if output, err := tryRender(t, "-kube-version", "1.34.0", "-set", values); err == nil || !strings.Contains(output, want) {
			t.Errorf("%s: want %q, got %.300s", values, want, output)
		}
	}
}

func TestAnUpgradeChecksDrainsAndThenFills(t *testing.T) {
	before, sh := render(t), shell.Shell{T: t, Dir: t.TempDir()}
	sh.Write("live", before.text)
	after := render(t, "-live", filepath.Join(sh.Dir, "live"), "-set", "shards=2,replicas=2")
	expect(t, "the secrets", fmt.Sprint(after.secrets["slotd"].Data), fmt.Sprint(before.secrets["slotd"].Data))
	expect(t, "two installations share a secret", fmt.Sprint(render(t).secrets["slotd"].Data) == fmt.Sprint(before.secrets["slotd"].Data), false)
	expect(t, "a change of shape restarts no pod", after.set().Spec.Template.String(), before.set().Spec.Template.String())

	var order []string
	for name, job := range after.jobs {
		order = append(order, job.Annotations["helm.sh/hook-weight"]+" "+name+" "+job.Annotations["helm.sh/hook"])
		rule := job.Spec.PodFailurePolicy.Rules[1]
		expect(t, name+" ends", fmt.Sprintf("%s %s %v", rule.Action, rule.OnExitCodes.Operator, rule.OnExitCodes.Values), "FailJob NotIn [3]")
	}
	expect(t, "the hooks", strings.Join(slices.Sorted(slices.Values(order)), "; "),
		"1 slotd-check pre-upgrade; 2 slotd-drain pre-upgrade,pre-rollback; 3 slotd-apply post-install,post-upgrade,post-rollback; 4 slotd-test test")
	expect(t, "the check wants the replicas that there were", after.jobs["slotd-check"].Spec.Template.Spec.Containers[0].Args[2], "--replicas=1")
	expect(t, "the check can be left out", render(t, "-set", "jobs.checkBeforeUpgrade=false").jobs["slotd-check"], nil)
}

func TestThePolicyAndTheAlertsAreForThisReleaseAlone(t *testing.T) {
	r := render(t, "-set", everything, "-namespace", "shop")
	policy := r.policies["slotd"].Spec
	expect(t, "pods under the policy", len(r.chosen(policy.PodSelector.MatchLabels)), len(r.pods()))
	for _, rule := range policy.Ingress {
		switch rule.Ports[0].Port.IntValue() {
		case 16379:
			expect(t, "the bus is open to", fmt.Sprint(r.chosen(rule.From[0].PodSelector.MatchLabels), len(rule.From), *rule.Ports[1].Protocol), "[slotd] 1UDP")
		case 6379:
			expect(t, "own pods that reach the client port", len(r.chosen(rule.From[0].PodSelector.MatchLabels)), len(r.pods()))
		}
	}
	monitor := r.monitors["slotd"].Spec
	for name, service := range r.services {
		expect(t, name+" is scraped", labels.SelectorFromSet(monitor.Selector.MatchLabels).Matches(labels.Set(service.Labels)), name == "slotd-metrics")
	}
	selector := fmt.Sprintf(`\{job=%q[,}]`, *monitor.Endpoints[0].RelabelConfigs[0].Replacement)
	source, count := shell.Checkout(t).Read("deploy/monitoring/alerts.yaml"), 0
	for _, group := range r.rules["slotd"].Spec.Groups {
		for _, rule := range group.Rules {
			count++
			if rest := regexp.MustCompile(`\w+`+selector).ReplaceAllString(rule.Expr.StrVal, ""); regexp.MustCompile(`slotd_|clustertool_|\bup\b|\{`).MatchString(rest) {
				t.Errorf("%s is not limited to the job: %s", rule.Alert, rule.Expr.StrVal)
			}
		}
	}
	expect(t, "alerts", count, strings.Count(source, "- alert:"))
}

func TestEachPodOnKindAnnouncesAPortOfTheHostThatLeadsToIt(t *testing.T) {
	var kind kindv1.Cluster
	if err := decodeStrictly(shell.Checkout(t).Read("deploy/kind/kind.yaml"), &kind); err != nil {
		t.Fatal(err)
	}
	mappings := kind.Nodes[0].ExtraPortMappings
	r := render(t, "-f", kindValues, "-set", fmt.Sprint("shards=", len(mappings)/2))
	for i, mapping := range mappings {
		pod := fmt.Sprint("slotd-", i)
		node := newKubelet(t, r, nil).prepare(&r.set().Spec.Template, pod)
		expect(t, "the announced address", slices.Contains(node.Env, "SLOTD_CLUSTER_ANNOUNCE_IP="+mapping.ListenAddress), true)
		expect(t, "the announced port", node.Run("cat", node.args[0]), fmt.Sprint("cluster-announce-port ", mapping.HostPort))
		expect(t, "the NodePort", r.services[pod].Spec.Ports[0].NodePort, mapping.ContainerPort)
		expect(t, "its pod", r.services[pod].Spec.Selector[appsv1.StatefulSetPodNameLabel], pod)
	}
	if _, err := tryRender(t, "-f", kindValues, "-set", fmt.Sprint("replicas=0,shards=", len(mappings)+1)); err == nil {
		t.Error("a pod can be left without a port of the host")
	}
}
