package testbed

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
)

// Tool runs clustertool in a container beside the nodes, and returns what it
// printed. It names nodes by [Node.Addr]. Any goroutine may call it, but the
// call must return before the test ends.
func (c *Cluster) Tool(args ...string) (string, error) {
	tool := c.manifest.job
	tool.Command, tool.Args = tool.Command[:1], args
	return c.runJob(&tool)
}

// Apply runs the manifests' Job, with its retries. That forms the cluster, or
// replaces the members whose volumes were wiped.
func (c *Cluster) Apply() {
	c.t.Helper()
	c.ApplyTo(c.Nodes...)
}

// ApplyTo runs the Job with only some nodes listed, so it drains and removes the others.
func (c *Cluster) ApplyTo(nodes ...*Node) {
	c.t.Helper()
	file := fmt.Sprintf("replicas: %d\nnodes:\n", c.options.Replicas)
	for _, n := range nodes {
		file += "  - " + n.Addr() + "\n"
	}
	dir := c.t.TempDir()
	c.must(os.Chmod(dir, 0o755))
	c.must(os.WriteFile(filepath.Join(dir, "cluster.yaml"), []byte(file), 0o644))

	job, failures := c.manifest.job, 0
	c.Await("the Job has succeeded", func(context.Context) error {
		output, err := c.runJob(&job, "--volume", dir+":"+job.Mounts[0].Path+":ro")
		if err != nil {
			c.Logf("the Job failed: %v\n%s", err, output)
			if failures++; failures > c.manifest.jobRetries {
				c.t.Fatal("the Job has no retries left")
			}
		}
		return err
	})
}

func (c *Cluster) runJob(job *container, extra ...string) (string, error) {
	env, err := job.environment(c.secrets())
	if err != nil {
		return "", err
	}
	name := fmt.Sprint(c.name, "-tool-", c.jobs.Add(1))
	output, err := docker(slices.Concat([]string{"run", "--rm", "--name", name}, extra, c.network.runArgs(), job.runArgs(c.options.Image, env))...)
	if err != nil {
		_, _ = docker("rm", "--force", "--volumes", name) // it is there only if docker was cut short
	}
	return output, err
}
