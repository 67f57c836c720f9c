package testbed

import (
	"errors"
	"fmt"
	"os/exec"
	"slices"
)

// Tool runs clustertool in a container beside the nodes, and returns what it
// printed. It names nodes by [Node.Addr]. Any goroutine may call it, but the
// call must return before the test ends.
func (c *Cluster) Tool(args ...string) (string, error) {
	tool := c.manifest.jobs["apply"].container
	tool.Args = args
	return c.runContainer(&tool)
}

// Apply runs the Job that follows an installation or an upgrade. That forms the
// cluster, or replaces the members whose volumes were wiped.
func (c *Cluster) Apply() {
	c.t.Helper()
	c.must(c.runJob(c.manifest, "apply"))
}

// BeginUpgrade runs the Jobs that come before an upgrade to a number of shards, as far as
// they succeed. They refuse a degraded cluster, and drain and remove the pods that are to go.
func (c *Cluster) BeginUpgrade(shards int) error {
	c.t.Helper()
	next, err := renderManifest(shards, c.manifest.replicas)
	c.must(err)
	if err := c.runJob(next, "check"); err != nil {
		return err
	}
	return c.runJob(next, "drain")
}

// runJob tries a Job again as its policy says.
func (c *Cluster) runJob(m manifest, name string) error {
	c.t.Helper()
	job := m.jobs[name]
	for failures := 0; ; failures++ {
		output, err := c.runContainer(&job.container)
		if err == nil {
			c.Logf("the %s Job has succeeded", name)
			return nil
		}
		c.Logf("the %s Job failed: %v\n%s", name, err, output)
		if exit, ended := errors.AsType[*exec.ExitError](err); !ended || !slices.Contains(job.retryFor, exit.ExitCode()) || failures == job.retries {
			return fmt.Errorf("the %s Job has failed for good: %w", name, err)
		}
	}
}

func (c *Cluster) runContainer(tool *container) (string, error) {
	env, err := tool.environment(c.secrets())
	if err != nil {
		return "", err
	}
	args, err := tool.runArgs(c.options.Image, env, c.scratch)
	if err != nil {
		return "", err
	}
	name := fmt.Sprint(c.name, "-tool-", c.jobs.Add(1))
	output, err := docker(slices.Concat([]string{"run", "--rm", "--name", name}, c.network.runArgs(), args)...)
	if err != nil {
		_, _ = docker("rm", "--force", "--volumes", name) // it is there only if docker was cut short
	}
	return output, err
}
