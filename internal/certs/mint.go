package certs

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"net"
	"os"
	"path/filepath"
	"time"
)

// Files names a certificate, its key and the authority that signed it.
type Files struct{ Cert, Key, CA string }

// FilesIn returns the files that Mint writes to dir.
func FilesIn(dir string) Files {
	return Files{filepath.Join(dir, "node.crt"), filepath.Join(dir, "node.key"), filepath.Join(dir, "ca.crt")}
}

// Mint writes a new authority, and a certificate of its signing that is good
// for a client and for a server on loopback. The authority's key is not kept.
func Mint(dir string) (Files, error) {
	files := FilesIn(dir)
	authority := &x509.Certificate{
		Subject: pkix.Name{CommonName: "slotd local authority " + rand.Text()},
		IsCA:    true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}
	authorityKey, err := issue(files.CA, authority, authority, nil)
	if err != nil {
		return files, err
	}
	key, err := issue(files.Cert, &x509.Certificate{
		Subject:  pkix.Name{CommonName: "localhost"},
		DNSNames: []string{"localhost"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}, authority, authorityKey)
	if err != nil {
		return files, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	return files, errors.Join(err, os.WriteFile(files.Key, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), 0o600))
}

// issue writes a certificate for a new key, which signs it if there is no other.
func issue(path string, subject, issuer *x509.Certificate, issuerKey *ecdsa.PrivateKey) (*ecdsa.PrivateKey, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	if issuerKey == nil {
		issuerKey = key
	}
	subject.NotBefore, subject.NotAfter = time.Now().Add(-time.Hour), time.Now().AddDate(10, 0, 0)
	der, err := x509.CreateCertificate(rand.Reader, subject, issuer, key.Public(), issuerKey)
	if err != nil {
		return nil, err
	}
	// The parsed form has the key's identifier, by which OpenSSL finds an issuer.
	parsed, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, err
	}
	*subject = *parsed
	return key, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), 0o644)
}

// ClientConfig returns a configuration that shows the certificate and trusts the authority.
func (f Files) ClientConfig() (*tls.Config, error) {
	pair, err := LoadPair(f.Cert, f.Key, "")
	if err != nil {
		return nil, err
	}
	authorities, err := LoadAuthorities(f.CA, "")
	if err != nil {
		return nil, err
	}
	config := &tls.Config{}
	Present(config, pair)
	TrustChain(config, authorities)
	return config, nil
}
