package nodetest

import (
	"crypto/tls"
	"testing"

	"github.com/slotd/slotd/internal/certs"
)

// OwnPort stands for the node's Port, as the value of a flag.
const OwnPort = "(the node's port)"

// Certificates makes an authority, and a certificate for nodes and clients alike.
func Certificates(t testing.TB) certs.Files {
	t.Helper()
	files, err := certs.Mint(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	return files
}

// CertificateFlags returns the flags that give slotd or Redis the files.
func CertificateFlags(files certs.Files) []string {
	return []string{"--tls-cert-file", files.Cert, "--tls-key-file", files.Key, "--tls-ca-cert-file", files.CA}
}

// OnlyTLS returns the flags, ending with more, of a node that speaks nothing
// else. Its Dial then does the same.
func OnlyTLS(files certs.Files, more ...string) []string {
	flags := append(CertificateFlags(files), "--port", "0", "--tls-port", OwnPort, "--tls-cluster", "yes", "--tls-replication", "yes")
	return append(flags, more...)
}

// ClientConfig shows the certificate, and checks the server's name as an ordinary client does.
func ClientConfig(t testing.TB, files certs.Files) *tls.Config {
	t.Helper()
	config, err := files.ClientConfig()
	if err == nil {
		config.InsecureSkipVerify, config.VerifyConnection, config.ServerName = false, nil, "localhost"
		config.RootCAs, err = certs.LoadAuthorities(files.CA, "")
	}
	if err != nil {
		t.Fatal(err)
	}
	return config
}

// DialTLS opens a connection whose handshake is left to its first read or write.
func DialTLS(t testing.TB, address string, config *tls.Config) *Conn {
	t.Helper()
	return Over(t, tls.Client(Dial(t, "tcp", address).Conn, config))
}
