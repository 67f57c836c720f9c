package manifests

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	kindv1 "sigs.k8s.io/kind/pkg/apis/config/v1alpha4"

	"github.com/slotd/slotd/test/internal/shell"
)

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func selects(selector, labels map[string]string) bool {
	for name, value := range selector {
		if labels[name] != value {
			return false
		}
	}
	return len(selector) > 0
}

func (m *manifests) podLabels(index int) map[string]string {
	labels := maps.Clone(m.set.Spec.Template.Labels)
	labels[appsv1.StatefulSetPodNameLabel] = fmt.Sprint(m.set.Name, "-", index)
	return labels
}

func TestSelectorsChooseTheNodesAndNotTheJob(t *testing.T) {
	m := load(t)
	for what, selector := range map[string]map[string]string{
		"the StatefulSet":  m.set.Spec.Selector.MatchLabels,
		"the budget":       m.budget.Spec.Selector.MatchLabels,
		"the spreading":    m.set.Spec.Template.Spec.TopologySpreadConstraints[0].LabelSelector.MatchLabels,
		"the seed Service": m.services[0].Spec.Selector,
	} {
		expect(t, what+" selects the nodes", selects(selector, m.set.Spec.Template.Labels), true)
		expect(t, what+" selects the Job", selects(selector, m.job.Spec.Template.Labels), false)
	}
	expect(t, "pods that may be evicted", m.budget.Spec.MaxUnavailable.IntValue(), 1)
	workers := slices.DeleteFunc(m.kind.Nodes, func(n kindv1.Node) bool { return n.Role != kindv1.WorkerRole })
	expect(t, "a shard can spread over the workers", len(workers) > m.cluster.Replicas, true)
}

func TestNodesFindEachOtherBeforeTheyAreReady(t *testing.T) {
	m := load(t)
	seed := m.services[0]
	expect(t, "serviceName", m.set.Spec.ServiceName, seed.Name)
	expect(t, "clusterIP", seed.Spec.ClusterIP, corev1.ClusterIPNone)
	expect(t, "publishNotReadyAddresses", seed.Spec.PublishNotReadyAddresses, true)
	expect(t, "podManagementPolicy", m.set.Spec.PodManagementPolicy, appsv1.ParallelPodManagement)
	expect(t, "the seed", environment(t, m.node(), 0)["SLOTD_CLUSTER_SEEDS"], fmt.Sprint(seed.Name, ":", m.port("client")))
	for i, addr := range m.cluster.Nodes {
		expect(t, "a node of cluster.yaml", addr, fmt.Sprintf("%s-%d.%s:%d", m.set.Name, i, seed.Name, m.port("client")))
	}
	for _, service := range m.services {
		for _, port := range service.Spec.Ports {
			expect(t, service.Name+"'s target", m.port(port.TargetPort.StrVal), port.Port)
		}
	}
}

func TestEachPodAnnouncesAPortOfTheHostThatLeadsToIt(t *testing.T) {
	m := load(t)
	mappings := m.kind.Nodes[0].ExtraPortMappings
	expect(t, "NodePort Services", len(m.services[1:]), len(mappings))
	expect(t, "kind.sh's limit", strings.Contains(shell.Checkout(t).Read("deploy/kind/kind.sh"), fmt.Sprintln("max_pods="+fmt.Sprint(len(mappings)))), true)
	for i, mapping := range mappings {
		env, service := environment(t, m.node(), i), m.services[1+i].Spec
		expect(t, "the announced address", env["SLOTD_CLUSTER_ANNOUNCE_IP"], mapping.ListenAddress)
		expect(t, "the announced port", env["SLOTD_CLUSTER_ANNOUNCE_PORT"], fmt.Sprint(mapping.HostPort))
		expect(t, "the Service's type", service.Type, corev1.ServiceTypeNodePort)
		expect(t, "the NodePort", service.Ports[0].NodePort, mapping.ContainerPort)
		expect(t, "its target", service.Ports[0].TargetPort.StrVal, "client")
		for pod := range mappings {
			expect(t, fmt.Sprint("Service ", i, " selects pod ", pod), selects(service.Selector, m.podLabels(pod)), pod == i)
		}
	}
}

func TestContainersMatchTheImageAndEachOther(t *testing.T) {
	m := load(t)
	dockerfile := shell.Checkout(t).Read("deploy/Dockerfile")
	user := m.set.Spec.Template.Spec.SecurityContext
	mount := m.node().VolumeMounts[0]
	for _, want := range []string{
		fmt.Sprintf("\nUSER %d:%d\n", *user.RunAsUser, *user.FSGroup),
		fmt.Sprintf(" SLOTD_DIR=%s SLOTD_HTTP_PORT=%d\n", mount.MountPath, m.port("http")),
		fmt.Sprintf("\nEXPOSE %d %d %d %d/udp\n", m.port("client"), m.port("http"), m.port("bus-tcp"), m.port("bus-udp")),
	} {
		expect(t, "the Dockerfile has "+want, strings.Contains(dockerfile, want), true)
	}
	expect(t, "the data volume", mount.Name, m.set.Spec.VolumeClaimTemplates[0].Name)
	expect(t, "the scraped port", m.set.Spec.Template.Annotations["prometheus.io/port"], fmt.Sprint(m.port("http")))

	expect(t, "the Job's image", m.tool().Image, m.node().Image)
	expect(t, "the Job's password", environment(t, m.tool(), 0)["REDISCLI_AUTH"], environment(t, m.node(), 0)["SLOTD_REQUIREPASS"])
	expect(t, "the Job's volume", m.tool().VolumeMounts[0].Name, m.job.Spec.Template.Spec.Volumes[0].Name)
	expect(t, "the folder of the Job's file", path.Dir(m.jobFile()), m.tool().VolumeMounts[0].MountPath)
}

func (m *manifests) jobFile() string { return m.tool().Command[len(m.tool().Command)-1] }
