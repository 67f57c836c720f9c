package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// Finish makes Dir absolute, and checks the settings against each other.
func (c *Config) Finish() error {
	dir, err := existingDir(c.Dir)
	if err != nil {
		return fmt.Errorf("dir: %w", err)
	}
	c.Dir = dir
	noTCP := c.Port == 0 && c.TLSPort == 0 || len(c.Bind) == 0
	switch {
	case c.UnixSocket == "" && noTCP:
		return errors.New("there is nothing to listen on: set port and bind, or unixsocket")
	case c.HTTPPort != 0 && (c.HTTPPort == c.Port || c.HTTPPort == c.TLSPort || c.ClusterEnabled && c.HTTPPort == c.BusPort()):
		return fmt.Errorf("http-port %d is also the port for clients or for the cluster bus: choose another", c.HTTPPort)
	case c.TLSPort != 0 && c.TLSPort == c.Port:
		return fmt.Errorf("port and tls-port are both %d: they must differ, so set port to 0 for TLS alone", c.Port)
	case c.IsProxy():
		return c.checkProxy()
	case c.Sentinel:
		return c.checkSentinel()
	case c.ACLFile != "" && len(c.Users) > 0:
		return fmt.Errorf("%s: user cannot be used with aclfile: move the user to that file", c.Users[0].Place)
	case c.ClusterEnabled:
		c.Databases = c.ClusterDatabases
		return c.checkCluster(noTCP)
	}
	return nil
}

func (c *Config) checkCluster(noTCP bool) error {
	switch {
	case c.ReplicaOf != HostPort{}:
		return errors.New("replicaof cannot be used with cluster-enabled: use CLUSTER REPLICATE")
	case noTCP:
		return errors.New("cluster-enabled needs a TCP address: set port and bind")
	case c.TLSPort == 0 && (c.TLSCluster || c.TLSReplication):
		return errors.New("in a cluster, tls-cluster and tls-replication need tls-port")
	case c.Port == 0 && (!c.TLSCluster || !c.TLSReplication):
		return errors.New("a cluster with port 0 needs tls-cluster and tls-replication")
	case c.BusPort() == c.TLSPort:
		return fmt.Errorf("tls-port and cluster-port are both %d: they must differ", c.TLSPort)
	case c.BusPort() > 65535:
		return fmt.Errorf("the cluster bus would need port %d (port + 10000): lower port, or set cluster-port", c.BusPort())
	case c.BusPort() == c.Port:
		return fmt.Errorf("port and cluster-port are both %d: they must differ", c.Port)
	case c.ClusterConfigFile == "":
		return errors.New("cluster-config-file cannot be empty")
	}
	return nil
}

func existingDir(dir string) (string, error) {
	info, err := os.Stat(dir)
	if err != nil {
		return "", err
	}
	if !info.IsDir() {
		return "", fmt.Errorf("%q is not a directory", dir)
	}
	return filepath.Abs(dir)
}
