package local

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/slotd/slotd/internal/certs"
)

const certsName = "tls"

// Certificates returns the files that the nodes and their clients share, and
// whether they exist, as they do in a cluster that speaks TLS.
func (c Cluster) Certificates() (_ certs.Files, exist bool) {
	files := certs.FilesIn(filepath.Join(c.Dir, certsName))
	return files, isFile(files.Cert)
}

// withCertificates returns the cluster with an Admin that can reach its nodes.
func (c Cluster) withCertificates() (_ Cluster, err error) {
	files, exist := c.Certificates()
	switch {
	case exist:
		c.Admin.TLS, err = files.ClientConfig()
	case c.Admin.TLS != nil:
		err = fmt.Errorf("%s holds a cluster without TLS: leave out --tls, or choose another --dir", c.Dir)
	}
	return c, err
}

// provideCertificates links to the given files, so that a renewal reaches the
// nodes, or makes new ones if none are given.
func (c Cluster) provideCertificates(given certs.Files) error {
	own, _ := c.Certificates()
	if given != (certs.Files{}) && (given.Cert == "" || given.Key == "" || given.CA == "") {
		return errors.New("give --cert, --key and --cacert, or none of them to have certificates made")
	}
	if err := os.MkdirAll(filepath.Dir(own.Cert), 0o700); err != nil {
		return err
	}
	// Minting over a link would overwrite the file that it leads to.
	for _, path := range []string{own.Cert, own.Key, own.CA} {
		if _, err := os.Lstat(path); err == nil {
			return fmt.Errorf("%s is in the way: remove it, or choose another --dir", path)
		}
	}
	if given.Cert == "" {
		_, err := certs.Mint(filepath.Dir(own.Cert))
		return err
	}
	if _, err := given.ClientConfig(); err != nil {
		return err
	}
	return errors.Join(link(given.Cert, own.Cert), link(given.Key, own.Key), link(given.CA, own.CA))
}

func link(target, path string) error {
	target, err := filepath.Abs(target)
	if err != nil {
		return err
	}
	return os.Symlink(target, path)
}

// tlsSettings makes a node speak nothing but TLS, on its port.
func (n node) tlsSettings() string {
	files := certs.FilesIn(filepath.Join("..", certsName))
	return fmt.Sprintf("port 0\ntls-port %d\ntls-cluster yes\ntls-replication yes\ntls-cert-file %s\ntls-key-file %s\ntls-ca-cert-file %s\n",
		n.port, files.Cert, files.Key, files.CA)
}
