// Package manifests checks the Helm chart and deploy/kind without a Kubernetes to run them on.
package manifests

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	monitoringv1 "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"
	strictjson "sigs.k8s.io/json"
	"sigs.k8s.io/yaml"

	"github.com/slotd/slotd/test/internal/shell"
)

const chart = "deploy/helm/slotd"

// release is a rendered chart, with its objects by name.
type release struct {
	text        string
	sets        map[string]*appsv1.StatefulSet
	deployments map[string]*appsv1.Deployment
	jobs        map[string]*batchv1.Job
	budgets     map[string]*policyv1.PodDisruptionBudget
	services    map[string]*corev1.Service
	secrets     map[string]*corev1.Secret
	configMaps  map[string]*corev1.ConfigMap
	claims      map[string]*corev1.PersistentVolumeClaim
	policies    map[string]*networkingv1.NetworkPolicy
	monitors    map[string]*monitoringv1.ServiceMonitor
	rules       map[string]*monitoringv1.PrometheusRule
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

func put[T any](objects *map[string]*T, name, document string) error {
	if *objects == nil {
		*objects = map[string]*T{}
	}
	if faults := validation.IsDNS1035Label(name); (*objects)[name] != nil || len(faults) > 0 {
		return fmt.Errorf("the name %q is taken or invalid: %v", name, faults)
	}
	(*objects)[name] = new(T)
	return decodeStrictly(document, (*objects)[name])
}

func (r *release) add(document string) error {
	var meta metav1.PartialObjectMetadata
	if err := yaml.Unmarshal([]byte(document), &meta); err != nil {
		return err
	}
	switch kind := meta.APIVersion + " " + meta.Kind; kind {
	case "apps/v1 StatefulSet":
		return put(&r.sets, meta.Name, document)
	case "apps/v1 Deployment":
		return put(&r.deployments, meta.Name, document)
	case "batch/v1 Job":
		return put(&r.jobs, meta.Name, document)
	case "policy/v1 PodDisruptionBudget":
		return put(&r.budgets, meta.Name, document)
	case "v1 Service":
		return put(&r.services, meta.Name, document)
	case "v1 Secret":
		return put(&r.secrets, meta.Name, document)
	case "v1 ConfigMap":
		return put(&r.configMaps, meta.Name, document)
	case "v1 PersistentVolumeClaim":
		return put(&r.claims, meta.Name, document)
	case "networking.k8s.io/v1 NetworkPolicy":
		return put(&r.policies, meta.Name, document)
	case "monitoring.coreos.com/v1 ServiceMonitor":
		return put(&r.monitors, meta.Name, document)
	case "monitoring.coreos.com/v1 PrometheusRule":
		return put(&r.rules, meta.Name, document)
	case " ":
		return decodeStrictly(document, new(struct{})) // it may hold only comments
	default:
		return fmt.Errorf("no type is known for %s", kind)
	}
}

// tryRender lints and renders the chart with the program that `make renderer` builds.
func tryRender(t *testing.T, args ...string) (string, error) {
	return shell.Checkout(t).Try("bin/render", append(slices.Clone(args), chart)...)
}

func render(t *testing.T, args ...string) *release {
	t.Helper()
	text, err := tryRender(t, args...)
	if err != nil {
		t.Fatal(err)
	}
	r := &release{text: text}
	for document := range strings.SplitSeq(text, "\n---\n") {
		if err := r.add(document); err != nil {
			t.Fatalf("%v in:\n%s", err, document)
		}
	}
	return r
}

func (r *release) set() *appsv1.StatefulSet { return slices.Collect(maps.Values(r.sets))[0] }

// pods returns the template of every workload, by its name.
func (r *release) pods() map[string]*corev1.PodTemplateSpec {
	pods := map[string]*corev1.PodTemplateSpec{r.set().Name: &r.set().Spec.Template}
	for name, deployment := range r.deployments {
		pods[name] = &deployment.Spec.Template
	}
	for name, job := range r.jobs {
		pods[name] = &job.Spec.Template
	}
	return pods
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestDecodingIsStrict(t *testing.T) {
	const service = "apiVersion: v1\nkind: Service\nmetadata: {name: a}\n"
	expect(t, "a valid Service", new(release).add(service+"spec: {clusterIP: None}"), nil)
	for _, document := range []string{
		service + "spec: {clusterIp: None}",
		service + "spec: {ports: [{port: '6379'}]}",
		service + "spec: {type: NodePort, type: NodePort}",
		"apiVersion: policy/v1beta1\nkind: PodDisruptionBudget",
		"spec: {}",
	} {
		if new(release).add(document) == nil {
			t.Errorf("accepted %q", document)
		}
	}
}
