// Render lints a chart and prints its manifests, with Helm's own library. It is a
// program so that the main module's fault tests can use it, and so that only it
// depends on all of Kubernetes' client.
//
//	render [-f VALUES]... [-set NAME=VALUE]... [-live OBJECTS] [-kube-version V] CHART
package main

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"slices"
	"strings"

	"helm.sh/helm/v4/pkg/chart/common"
	"helm.sh/helm/v4/pkg/chart/common/util"
	"helm.sh/helm/v4/pkg/chart/v2/lint"
	"helm.sh/helm/v4/pkg/chart/v2/lint/support"
	"helm.sh/helm/v4/pkg/chart/v2/loader"
	"helm.sh/helm/v4/pkg/engine"
	"helm.sh/helm/v4/pkg/strvals"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/client-go/dynamic"
	"sigs.k8s.io/yaml"
)

func main() {
	slog.SetLogLoggerLevel(slog.LevelWarn) // Helm remarks on every symbolic link
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "render:", err)
		os.Exit(1)
	}
}

func run() error {
	values := map[string]any{}
	flag.Func("f", "a `file` of values", func(path string) error {
		text, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		more, err := loader.LoadValues(bytes.NewReader(text))
		values = loader.MergeMaps(values, more)
		return err
	})
	flag.Func("set", "`name=value`, as for helm", func(text string) error { return strvals.ParseInto(text, values) })
	var live liveObjects
	flag.Func("live", "render an upgrade of the release whose manifests are in this `file`", live.read)
	release := common.ReleaseOptions{Revision: 1}
	flag.StringVar(&release.Name, "release", "slotd", "the release's name")
	flag.StringVar(&release.Namespace, "namespace", "default", "its namespace")
	version := flag.String("kube-version", "1.37.0", "the version of Kubernetes")
	flag.Parse()
	release.IsInstall, release.IsUpgrade = live == nil, live != nil

	chart, err := loader.Load(flag.Arg(0))
	if err != nil {
		return err
	}
	kube, err := common.ParseKubeVersion(*version)
	if err != nil {
		return err
	}
	capabilities := common.DefaultCapabilities.Copy()
	capabilities.KubeVersion = *kube
	input, err := util.ToRenderValues(chart, values, release, capabilities)
	if err != nil {
		return err
	}
	files, err := engine.RenderWithClientProvider(chart, input, live)
	if err != nil {
		return err
	}
	if !strings.HasSuffix(flag.Arg(0), ".tgz") { // only a folder can be linted
		for _, message := range lint.RunAll(flag.Arg(0), values, release.Namespace, lint.WithKubeVersion(kube)).Messages {
			if message.Severity >= support.WarningSev {
				err = errors.Join(err, message)
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		text := strings.TrimSpace(files[name])
		if strings.HasSuffix(name, "NOTES.txt") {
			text = "# " + strings.ReplaceAll(text, "\n", "\n# ")
		}
		if text != "" {
			fmt.Printf("---\n# Source: %s\n%s\n", name, text)
		}
	}
	return err
}

// liveObjects answer a template's lookup.
type liveObjects []unstructured.Unstructured

func (l *liveObjects) read(path string) error {
	text, err := os.ReadFile(path)
	for document := range strings.SplitSeq(string(text), "\n---\n") {
		var object unstructured.Unstructured
		err = errors.Join(err, yaml.Unmarshal([]byte(document), &object.Object))
		*l = append(*l, object)
	}
	return err
}

func (l liveObjects) GetClientFor(_, kind string) (dynamic.NamespaceableResourceInterface, bool, error) {
	return resource{objects: l, kind: kind}, false, nil
}

// resource can only get an object by its name.
type resource struct {
	dynamic.NamespaceableResourceInterface
	objects liveObjects
	kind    string
}

func (r resource) Get(_ context.Context, name string, _ metav1.GetOptions, _ ...string) (*unstructured.Unstructured, error) {
	for _, object := range r.objects {
		if object.GetKind() == r.kind && object.GetName() == name {
			return &object, nil
		}
	}
	return nil, apierrors.NewNotFound(schema.GroupResource{Resource: r.kind}, name)
}
