package config

import (
	"time"

	"github.com/slotd/slotd/internal/certs"
)

// TLSSettings are the settings from which a node's side of a handshake is made.
type TLSSettings struct {
	TLSPort                int
	TLSReplication         bool
	TLSCluster             bool
	TLSCertFile            string
	TLSKeyFile             string
	TLSKeyFilePass         string
	TLSClientCertFile      string
	TLSClientKeyFile       string
	TLSClientKeyFilePass   string
	TLSCACertFile          string
	TLSCACertDir           string
	TLSAuthClientsUser     CertificateUser
	TLSAuthClients         ClientAuth
	TLSProtocols           string
	TLSCiphers             string
	TLSCipherSuites        string
	TLSSessionCaching      bool
	TLSSessionCacheTimeout time.Duration

	// rereads makes the settings differ after CONFIG SET has named the same file again.
	rereads int
}

// UsesTLS reports whether any connection is to be encrypted.
func (s *TLSSettings) UsesTLS() bool { return s.TLSPort != 0 || s.TLSReplication || s.TLSCluster }

// ClientAuth says whether a client must show a certificate.
type ClientAuth uint8

// The values of tls-auth-clients.
const (
	ClientAuthNone ClientAuth = iota
	ClientAuthRequired
	ClientAuthOptional
)

var (
	protocolList = func() codec[string] {
		list := checkedText("protocols", func(text string) error {
			_, _, err := certs.ParseProtocols(text)
			return err
		})
		list.manyWords = true
		return list
	}()
	cipherList = checkedText("ciphers", func(text string) error {
		_, err := certs.ParseCiphers(text)
		return err
	})
)

var tlsSettings = []setting{
	{
		name: "tls-port", initial: "0", traits: startOnly,
		value: portNumber.in(func(c *Config) *int { return &c.TLSPort }),
		help:  "Port for clients that speak TLS. 0 is none.",
	},
	{
		name: "tls-cert-file", initial: "", traits: reread,
		value: path.in(func(c *Config) *string { return &c.TLSCertFile }),
		help:  "The node's certificate in PEM, followed by any intermediate ones.",
	},
	{
		name: "tls-key-file", initial: "", traits: reread,
		value: path.in(func(c *Config) *string { return &c.TLSKeyFile }),
		help:  "Its private key.",
	},
	{
		name: "tls-key-file-pass", initial: "", traits: secret,
		value: anyText.in(func(c *Config) *string { return &c.TLSKeyFilePass }),
		help:  "Passphrase of that key.",
	},
	{
		name: "tls-client-cert-file", initial: "", traits: reread,
		value: path.in(func(c *Config) *string { return &c.TLSClientCertFile }),
		help:  "Certificate to show when connecting to another node. Empty is `tls-cert-file`.",
	},
	{
		name: "tls-client-key-file", initial: "", traits: reread,
		value: path.in(func(c *Config) *string { return &c.TLSClientKeyFile }),
		help:  "Its private key.",
	},
	{
		name: "tls-client-key-file-pass", initial: "", traits: secret,
		value: anyText.in(func(c *Config) *string { return &c.TLSClientKeyFilePass }),
		help:  "Passphrase of that key.",
	},
	{
		name: "tls-ca-cert-file", initial: "", traits: reread,
		value: path.in(func(c *Config) *string { return &c.TLSCACertFile }),
		help:  "Authorities that sign the certificates of clients and other nodes.",
	},
	{
		name: "tls-ca-cert-dir", initial: "", traits: reread,
		value: path.in(func(c *Config) *string { return &c.TLSCACertDir }),
		help:  "Folder of further authorities.",
	},
	{
		name: "tls-auth-clients-user", initial: "off",
		value: oneOf[CertificateUser]("off", "cn", "uri").in(func(c *Config) *CertificateUser { return &c.TLSAuthClientsUser }),
		help:  "Log a client in as the user that its certificate names, in the common name or in a URI, if that user exists and is on.",
	},
	{
		name: "tls-auth-clients", initial: "yes",
		value: oneOf[ClientAuth]("no", "yes", "optional").in(func(c *Config) *ClientAuth { return &c.TLSAuthClients }),
		help:  "Require a certificate of each client. `optional` checks one if it is shown.",
	},
	{
		name: "tls-replication", initial: "no",
		value: boolean.in(func(c *Config) *bool { return &c.TLSReplication }),
		help:  "Connect to the primary over TLS. In a cluster it can be set only at start.",
	},
	{
		name: "tls-cluster", initial: "no", traits: startOnly,
		value: boolean.in(func(c *Config) *bool { return &c.TLSCluster }),
		help:  "Use TLS for slot moves, MIGRATE, seeds, and the links of pub/sub and search. `cluster-secret` encrypts the bus.",
	},
	{
		name: "tls-protocols", initial: "",
		value: protocolList.in(func(c *Config) *string { return &c.TLSProtocols }),
		help:  "Versions to allow, from `TLSv1` to `TLSv1.3`. Empty is `TLSv1.2 TLSv1.3`.",
	},
	{
		name: "tls-ciphers", initial: "",
		value: cipherList.in(func(c *Config) *string { return &c.TLSCiphers }),
		help:  "Ciphers to allow up to TLS 1.2, in OpenSSL's notation.",
	},
	{
		name: "tls-ciphersuites", initial: "",
		value: checkedText("suites", certs.CheckCipherSuites).in(func(c *Config) *string { return &c.TLSCipherSuites }),
		help:  "Suites of TLS 1.3. A list that leaves out one of the usual three is refused.",
	},
	{
		name: "tls-session-caching", initial: "yes",
		value: boolean.in(func(c *Config) *bool { return &c.TLSSessionCaching }),
		help:  "Let a client resume a session with a shorter handshake.",
	},
	{
		name: "tls-session-cache-timeout", initial: "300",
		value: seconds(0).in(func(c *Config) *time.Duration { return &c.TLSSessionCacheTimeout }),
		help:  "How long a session can be resumed, up to a week.",
	},
}
