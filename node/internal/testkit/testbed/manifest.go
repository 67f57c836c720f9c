package testbed

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"gopkg.in/yaml.v3"
)

// manifest is what deploy/kind says about running the nodes.
type manifest struct {
	root                 string // of the source tree
	name, service, image string
	pods, replicas       int
	minReady, grace      time.Duration
	node, job            container
	jobRetries           int
}

// workload is the part of a StatefulSet or a Job that has a meaning in Docker.
type workload struct {
	Metadata struct{ Name string }
	Spec     struct {
		ServiceName  string `yaml:"serviceName"`
		Replicas     int
		Policy       string `yaml:"podManagementPolicy"`
		MinReady     int    `yaml:"minReadySeconds"`
		BackoffLimit int    `yaml:"backoffLimit"`
		Template     struct {
			Spec struct {
				Grace      int `yaml:"terminationGracePeriodSeconds"`
				Containers []container
			}
		}
	}
}

type container struct {
	Image         string
	Command, Args []string
	Env           []variable
	Resources     struct{ Limits struct{ CPU, Memory string } }
	Mounts        []struct {
		Path string `yaml:"mountPath"`
	} `yaml:"volumeMounts"`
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

func readManifest() (m manifest, err error) {
	if m.root, err = sourceRoot(); err != nil {
		return m, err
	}
	var set, job workload
	var cluster struct{ Replicas int }
	dir := filepath.Join(m.root, "deploy", "kind")
	err = errors.Join(decode(dir, "statefulset.yaml", &set), decode(dir, "job.yaml", &job), decode(dir, "cluster.yaml", &cluster))
	if err != nil {
		return m, err
	}
	for _, w := range []*workload{&set, &job} {
		if pod := w.Spec.Template.Spec; len(pod.Containers) != 1 || len(pod.Containers[0].Mounts) != 1 {
			return m, fmt.Errorf("%s: the test bed runs pods of one container with one volume", w.Metadata.Name)
		}
	}
	if set.Spec.Policy != "Parallel" {
		return m, errors.New("the test bed starts all pods at once, and the StatefulSet does not")
	}
	m.node, m.job = set.Spec.Template.Spec.Containers[0], job.Spec.Template.Spec.Containers[0]
	m.name, m.service, m.image = set.Metadata.Name, set.Spec.ServiceName, m.node.Image
	m.pods, m.replicas, m.jobRetries = set.Spec.Replicas, cluster.Replicas, job.Spec.BackoffLimit
	m.minReady = time.Duration(set.Spec.MinReady) * time.Second
	m.grace = time.Duration(set.Spec.Template.Spec.Grace) * time.Second
	return m, nil
}

func decode[T any](dir, name string, into *T) error {
	text, err := os.ReadFile(filepath.Join(dir, name))
	if err == nil {
		err = yaml.Unmarshal(text, into)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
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

// environment resolves the variables as the kubelet does. sources has the
// values of field paths and of the Secret's keys.
func (c *container) environment(sources map[string]string) (map[string]string, error) {
	env := map[string]string{}
	for _, v := range c.Env {
		value := v.Value
		for name, earlier := range env {
			value = strings.ReplaceAll(value, "$("+name+")", earlier)
		}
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

// runArgs returns the end of a `docker run` that is like the container.
func (c *container) runArgs(image string, env map[string]string) []string {
	args := []string{"--read-only", "--cap-drop", "ALL", "--no-healthcheck"} // Kubernetes ignores the image's check
	if limits := c.Resources.Limits; limits.CPU != "" {
		args = append(args, "--cpus", limits.CPU, "--memory", strings.TrimSuffix(limits.Memory, "i"))
	}
	for name, value := range env {
		args = append(args, "--env", name+"="+value)
	}
	if len(c.Command) == 0 {
		return append(append(args, image), c.Args...)
	}
	args = append(args, "--entrypoint", c.Command[0], image)
	return append(append(args, c.Command[1:]...), c.Args...)
}
