package testbed

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Evidence returns a folder under bin/chaos for what explains a failure.
func (c *Cluster) Evidence() string {
	name := fmt.Sprintf("%s-%s", strings.ReplaceAll(c.t.Name(), "/", "-"), c.began.UTC().Format("0102-150405"))
	dir := filepath.Join(c.manifest.root, "bin", "chaos", name)
	if err := os.MkdirAll(dir, 0o755); err != nil {
		c.t.Error(err)
	}
	return dir
}

func (c *Cluster) remove() {
	err := onEach(c.all(), func(n *Node) error {
		var state string
		if c.t.Failed() && n.IsUp() && !n.paused {
			for _, request := range [][]any{{"CLUSTER", "NODES"}, {"CLUSTER", "INFO"}, {"INFO", "replication"}} {
				state += n.Client.Do(context.Background(), request...).String() + "\n"
			}
		}
		err := errors.Join(n.Client.Close(), n.removeContainer())
		n.log = append(n.log, state...)
		_, volumeErr := docker("volume", "rm", "--force", n.volume())
		return errors.Join(err, volumeErr)
	})
	_, networkErr := docker("network", "rm", c.network.name)
	if err := errors.Join(err, networkErr); err != nil {
		c.t.Error(err)
	}
	if c.t.Failed() {
		dir := c.Evidence()
		for _, n := range c.all() {
			if err := os.WriteFile(filepath.Join(dir, n.name+".log"), n.log, 0o644); err != nil {
				c.t.Error(err)
			}
		}
		c.t.Log("the nodes' logs are in", dir)
	}
}
