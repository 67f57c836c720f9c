package testbed

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"gopkg.in/yaml.v3"
)

// manifest is what the Helm chart, with the values of deploy/kind, says about running the nodes.
type manifest struct {
	root                 string // of the source tree
	name, service, image string
	pods, replicas       int
	minReady, grace      time.Duration
	node                 container
	// jobs are the hooks of an upgrade, by the end of their names.
	jobs map[string]job
}

type job struct {
	container
	retries  int
	retryFor []int // exit codes
}

// object is the part of a StatefulSet, a Job or a ConfigMap that has a meaning in Docker.
type object struct {
	Kind     string
	Metadata metadata
	Data     map[string]string
	Spec     struct {
		ServiceName   string `yaml:"serviceName"`
		Replicas      int
		Policy        string `yaml:"podManagementPolicy"`
		MinReady      int    `yaml:"minReadySeconds"`
		BackoffLimit  int    `yaml:"backoffLimit"`
		FailurePolicy struct {
			Rules []struct {
				Unless struct{ Values []int } `yaml:"onExitCodes"`
			}
		} `yaml:"podFailurePolicy"`
		Template struct {
			Metadata metadata
			Spec     struct {
				Grace      int `yaml:"terminationGracePeriodSeconds"`
				Containers []container
			}
		}
	}
}

type metadata struct {
	Name        string
	Annotations map[string]string
}

type container struct {
	Image         string
	Command, Args []string
	Env           []variable
	Resources     struct{ Limits struct{ CPU, Memory string } }
	// A node's first mount is its volume. The last of any container holds files.
	Mounts []struct {
		Path string `yaml:"mountPath"`
	} `yaml:"volumeMounts"`

	files map[string]string
}

type variable struct {
	Name, Value string
	From        struct {
		Field struct {
			Path string `yaml:"fieldPath"`
		} `yaml:"fieldRef"`
		Secret struct{ Key string } `yaml:"secretKeyRef"`
	} `yaml:"valueFrom"`
}

// renderManifest keeps the shape of deploy/kind if shards is zero.
func renderManifest(shards, replicas int) (m manifest, err error) {
	if m.root, err = sourceRoot(); err != nil {
		return m, err
	}
	args := []string{"-f", "deploy/kind/values.yaml"}
	if shards > 0 {
		args = append(args, "-set", fmt.Sprintf("shards=%d,replicas=%d", shards, replicas))
	}
	var complaint strings.Builder
	render := exec.Command(filepath.Join(m.root, "bin", "render"), append(args, "deploy/helm/slotd")...)
	render.Dir, render.Stderr = m.root, &complaint
	output, err := render.Output()
	if err != nil {
		return m, fmt.Errorf("rendering the chart with what `make renderer` builds: %w: %s", err, complaint.String())
	}
	var announcements map[string]string
	m.jobs = map[string]job{}
	for documents := yaml.NewDecoder(bytes.NewReader(output)); ; {
		var o object
		if err := documents.Decode(&o); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return m, err
		}
		switch pod := o.Spec.Template; o.Kind {
		case "ConfigMap":
			announcements = o.Data
		case "Job":
			j := job{container: pod.Spec.Containers[0], retries: o.Spec.BackoffLimit}
			j.files = map[string]string{"cluster.yaml": pod.Metadata.Annotations["slotd/cluster"]}
			for _, rule := range o.Spec.FailurePolicy.Rules {
				j.retryFor = append(j.retryFor, rule.Unless.Values...)
			}
			m.jobs[o.Metadata.Name[strings.LastIndex(o.Metadata.Name, "-")+1:]] = j
		case "StatefulSet":
			if o.Spec.Policy != "Parallel" || len(pod.Spec.Containers) != 1 || len(pod.Spec.Containers[0].Mounts) != 2 {
				return m, errors.New("the test bed starts all pods at once, each with one container, a volume and a folder of files")
			}
			m.name, m.service, m.pods, m.node = o.Metadata.Name, o.Spec.ServiceName, o.Spec.Replicas, pod.Spec.Containers[0]
			m.minReady, m.grace = time.Duration(o.Spec.MinReady)*time.Second, time.Duration(pod.Spec.Grace)*time.Second
			if m.replicas, err = strconv.Atoi(o.Metadata.Annotations["slotd/replicas"]); err != nil {
				return m, err
			}
		}
	}
	m.image, m.node.files = m.node.Image, announcements
	return m, nil
}

func sourceRoot() (string, error) {
	dir, err := os.Getwd()
	for ; err == nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "deploy", "kind")); err == nil {
			return dir, nil
		}
	}
	return "", errors.Join(errors.New("no folder above this one holds deploy/kind"), err)
}

// expand replaces references to variables as the kubelet does.
func expand(text string, env map[string]string) string {
	if !strings.Contains(text, "$") {
		return text
	}
	pairs := []string{"$$", "$"}
	for name, value := range env {
		pairs = append(pairs, "$("+name+")", value)
	}
	return strings.NewReplacer(pairs...).Replace(text)
}

// environment resolves the variables. sources has the values of field paths and of the Secret's keys.
func (c *container) environment(sources map[string]string) (map[string]string, error) {
	env := map[string]string{}
	for _, v := range c.Env {
		value := expand(v.Value, env)
		if source := v.From.Field.Path + v.From.Secret.Key; source != "" {
			var known bool
			if value, known = sources[source]; !known {
				return nil, fmt.Errorf("%s comes from %q, which the test bed does not provide", v.Name, source)
			}
		}
		env[v.Name] = value
	}
	return env, nil
}

// runArgs returns the end of a `docker run` that is like the container. Its files go in a new folder below scratch.
func (c *container) runArgs(image string, env map[string]string, scratch string) ([]string, error) {
	dir, err := os.MkdirTemp(scratch, "")
	if err != nil {
		return nil, err
	}
	err = os.Chmod(dir, 0o755)
	for name, text := range c.files {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
	// Kubernetes ignores the image's check.
	args := []string{"--read-only", "--cap-drop", "ALL", "--no-healthcheck", "--volume", dir + ":" + c.Mounts[len(c.Mounts)-1].Path + ":ro"}
	if limits := c.Resources.Limits; limits.CPU != "" {
		args = append(args, "--cpus", limits.CPU, "--memory", strings.TrimSuffix(limits.Memory, "i"))
	}
	for name, value := range env {
		args = append(args, "--env", name+"="+value)
	}
	if len(c.Command) == 0 {
		args = append(args, image)
	} else {
		args = append(append(args, "--entrypoint", c.Command[0], image), c.Command[1:]...)
	}
	for _, arg := range c.Args {
		args = append(args, expand(arg, env))
	}
	return args, err
}
