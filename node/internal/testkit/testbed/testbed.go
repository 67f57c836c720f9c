// Package testbed runs the Helm chart's pods in Docker containers, for
// tests that inflict faults on it. It needs root, docker, nsenter and nft, and
// what `make image renderer` builds.
//
// Each cluster has an internal network of its own, and neither its containers
// nor its clients can send beyond that. Methods that take no context fail the
// test, so they belong on the test's goroutine. Dialling is safe on any.
package testbed

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

const (
	// imageVariable names another image than the manifests' in the environment.
	imageVariable = "CHAOS_IMAGE"
	// patience is how long anything may take on an overloaded machine.
	patience = 2 * time.Minute
	poll     = 250 * time.Millisecond
)

// interrupted ends at Ctrl-C, so that tests fail and remove their containers.
var interrupted = sync.OnceValue(func() context.Context {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx
})

// Options say how a cluster differs from that of the manifests.
type Options struct {
	// Shards and Replicas, for each shard, give another shape if Shards is not zero.
	Shards, Replicas int
	// Settings add to the manifests' or replace them, by their names in CONFIG.
	Settings map[string]string
	// Image replaces the image under test.
	Image string
}

// Cluster is a set of containers that are removed when their test ends. If it
// has failed, their logs are saved in [Cluster.Evidence].
type Cluster struct {
	// Nodes are in the order of their pods.
	Nodes    []*Node
	Password string

	t        testing.TB
	ctx      context.Context
	name     string
	options  Options
	manifest manifest
	secret   string
	scratch  string // a folder
	network  *network
	faults   faults
	others   []*Node // strangers
	jobs     atomic.Int32
	began    time.Time
}

// Start starts all nodes at once, runs the manifests' Job, and returns when the
// cluster has healed.
func Start(t testing.TB, options Options) *Cluster {
	t.Helper()
	return start(t, t, options)
}

// Scenario is a subtest that finds a cluster whole, and leaves it so.
type Scenario struct {
	Name string
	Run  func(*testing.T, *Cluster)
}

// Series runs scenarios in turn on one cluster, since starting containers costs
// more than all else. It starts none unless a scenario is selected, and ends at
// the first that fails.
func Series(t *testing.T, options Options, scenarios ...Scenario) {
	var c *Cluster
	for _, s := range scenarios {
		passed := t.Run(s.Name, func(sub *testing.T) {
			if c == nil {
				c = start(sub, t, options)
			}
			c.t = sub
			s.Run(sub, c)
		})
		if !passed {
			return
		}
	}
}

// start makes a cluster that reports to t, and lasts as long as owner.
func start(t, owner testing.TB, options Options) *Cluster {
	t.Helper()
	c := &Cluster{
		t: t, ctx: interrupted(), options: options, began: time.Now(),
		name: "slotd-chaos-" + strings.ToLower(rand.Text()[:8]), Password: rand.Text(), secret: rand.Text(), scratch: owner.TempDir(),
	}
	c.must(c.ctx.Err())
	var err error
	c.manifest, err = renderManifest(options.Shards, options.Replicas)
	c.must(err)
	// The ID stays the same if the image is rebuilt meanwhile.
	image := cmp.Or(options.Image, os.Getenv(imageVariable), c.manifest.image)
	if c.options.Image, err = docker("image", "inspect", "--format", "{{.Id}}", image); err != nil {
		t.Fatalf("%v\n`make image` builds the image", err)
	}
	c.network, err = newNetwork(c.name)
	c.must(err)
	owner.Cleanup(func() {
		c.t = owner
		c.remove()
	})
	for i := range c.manifest.pods {
		c.Nodes = append(c.Nodes, c.newNode(fmt.Sprintf("%s-%d", c.manifest.name, i), i))
	}
	c.Start(c.Nodes...)
	c.Apply()
	c.AwaitHealed()
	return c
}

// Logf notes an event in the test's log, with the time as the nodes' logs show it.
func (c *Cluster) Logf(format string, args ...any) {
	c.t.Helper()
	c.t.Logf("%s %s", time.Now().UTC().Format("15:04:05.000"), fmt.Sprintf(format, args...))
}

// Sleep lets a fault last.
func (c *Cluster) Sleep(length time.Duration) {
	c.t.Helper()
	select {
	case <-time.After(length):
	case <-c.ctx.Done():
		c.t.Fatal("interrupted")
	}
}

// Await waits for condition to return nil.
func (c *Cluster) Await(what string, condition func(context.Context) error) {
	c.t.Helper()
	for began := time.Now(); ; c.Sleep(poll) {
		err := condition(c.ctx)
		if err == nil {
			c.Logf("%s, after %.1fs", what, time.Since(began).Seconds())
			return
		}
		if time.Since(began) > patience {
			c.t.Fatalf("waited %v in vain until %s: %v", patience, what, err)
		}
	}
}

func (c *Cluster) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}
