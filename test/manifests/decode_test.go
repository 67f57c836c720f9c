// Package manifests checks deploy/kind without a Kubernetes to run it on.
package manifests

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	strictjson "sigs.k8s.io/json"
	kindv1 "sigs.k8s.io/kind/pkg/apis/config/v1alpha4"
	"sigs.k8s.io/yaml"
)

const folder = "../../deploy/kind"

type manifests struct {
	kind     kindv1.Cluster
	set      appsv1.StatefulSet
	job      batchv1.Job
	budget   policyv1.PodDisruptionBudget
	services []corev1.Service
	cluster  struct {
		Replicas int      `json:"replicas"`
		Nodes    []string `json:"nodes"`
	}
}

// decodeStrictly refuses what the API server's strict validation does: fields
// that are unknown, repeated, in the wrong case or of the wrong type.
func decodeStrictly[T any](document string, into *T) error {
	asJSON, err := yaml.YAMLToJSONStrict([]byte(document))
	if err != nil {
		return err
	}
	faults, err := strictjson.UnmarshalStrict(asJSON, into)
	return errors.Join(append(faults, err)...)
}

func (m *manifests) add(document string) error {
	var meta metav1.TypeMeta
	if err := yaml.Unmarshal([]byte(document), &meta); err != nil {
		return err
	}
	switch kind := meta.APIVersion + " " + meta.Kind; kind {
	case "kind.x-k8s.io/v1alpha4 Cluster":
		return decodeStrictly(document, &m.kind)
	case "apps/v1 StatefulSet":
		return decodeStrictly(document, &m.set)
	case "batch/v1 Job":
		return decodeStrictly(document, &m.job)
	case "policy/v1 PodDisruptionBudget":
		return decodeStrictly(document, &m.budget)
	case "v1 Service":
		m.services = append(m.services, corev1.Service{})
		return decodeStrictly(document, &m.services[len(m.services)-1])
	case " ":
		return decodeStrictly(document, &m.cluster)
	default:
		return fmt.Errorf("no type is known for %s", kind)
	}
}

func load(t *testing.T) *manifests {
	t.Helper()
	files, err := filepath.Glob(folder + "/*.yaml")
	if err != nil {
		t.Fatal(err)
	}
	m := new(manifests)
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for document := range strings.SplitSeq(string(text), "\n---\n") {
			if err := m.add(document); err != nil {
				t.Fatalf("%s: %v", file, err)
			}
		}
	}
	if m.kind.Name == "" || m.set.Name == "" || m.job.Name == "" || m.budget.Name == "" || len(m.services) == 0 || len(m.cluster.Nodes) == 0 {
		t.Fatalf("an object is missing from %q", files)
	}
	return m
}

func (m *manifests) node() *corev1.Container { return &m.set.Spec.Template.Spec.Containers[0] }
func (m *manifests) tool() *corev1.Container { return &m.job.Spec.Template.Spec.Containers[0] }

func (m *manifests) port(name string) int32 {
	for _, port := range m.node().Ports {
		if port.Name == name {
			return port.ContainerPort
		}
	}
	return 0
}

// environment gives a container's variables as the kubelet would for a pod.
// A secret's value is its name and key.
func environment(t *testing.T, container *corev1.Container, index int) map[string]string {
	t.Helper()
	env := map[string]string{}
	for _, v := range container.Env {
		switch from := v.ValueFrom; {
		case from == nil:
			for name, value := range env {
				v.Value = strings.ReplaceAll(v.Value, "$("+name+")", value)
			}
			env[v.Name] = v.Value
		case from.SecretKeyRef != nil:
			env[v.Name] = "secret/" + from.SecretKeyRef.Name + "/" + from.SecretKeyRef.Key
		case from.FieldRef != nil && from.FieldRef.FieldPath == "metadata.labels['"+appsv1.PodIndexLabel+"']":
			env[v.Name] = fmt.Sprint(index)
		default:
			t.Fatalf("%s has a source that this test does not know", v.Name)
		}
	}
	return env
}

func TestDecodingIsStrict(t *testing.T) {
	const service = "apiVersion: v1\nkind: Service\n"
	for _, document := range []string{
		service + "spec: {clusterIp: None}",
		service + "spec: {ports: [{port: '6379'}]}",
		service + "spec: {type: NodePort, type: NodePort}",
		"apiVersion: policy/v1beta1\nkind: PodDisruptionBudget",
		"apiVersion: kind.x-k8s.io/v1alpha4\nkind: Cluster\nnodes: [{extraPortMapping: []}]",
	} {
		if new(manifests).add(document) == nil {
			t.Errorf("accepted %q", document)
		}
	}
}
