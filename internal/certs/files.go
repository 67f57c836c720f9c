// Package certs reads certificates, keys and cipher lists in the forms that
// Redis and redis-cli take them, and checks peers as they do.
package certs

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/youmark/pkcs8"
)

// maxFileBytes is many times the size of a system's whole bundle of authorities.
const maxFileBytes = 16 << 20

// readFile refuses a pipe or a device, which might never end.
func readFile(path string) ([]byte, error) {
	switch info, err := os.Stat(path); {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a regular file", path)
	case info.Size() > maxFileBytes:
		return nil, fmt.Errorf("%s is larger than %d bytes", path, maxFileBytes)
	}
	return os.ReadFile(path)
}

// LoadPair reads a chain of certificates and its key, both in PEM. The
// passphrase is used if the key is encrypted.
func LoadPair(certFile, keyFile, passphrase string) (*tls.Certificate, error) {
	chain, err := readFile(certFile)
	if err != nil {
		return nil, err
	}
	key, err := readFile(keyFile)
	if err != nil {
		return nil, err
	}
	if key, err = decryptKey(key, passphrase); err != nil {
		return nil, fmt.Errorf("%s: %w", keyFile, err)
	}
	pair, err := tls.X509KeyPair(chain, key)
	if err != nil {
		return nil, fmt.Errorf("%s and %s: %w", certFile, keyFile, err)
	}
	return &pair, nil
}

// decryptKey returns the first key in text as plain PEM.
func decryptKey(text []byte, passphrase string) ([]byte, error) {
	block, rest := pem.Decode(text)
	for block != nil && !strings.HasSuffix(block.Type, "PRIVATE KEY") {
		block, rest = pem.Decode(rest)
	}
	if block == nil {
		return nil, errors.New("there is no private key in PEM form")
	}
	_, traditional := block.Headers["DEK-Info"]
	var der []byte
	var err error
	switch {
	case !traditional && block.Type != "ENCRYPTED PRIVATE KEY":
		return pem.EncodeToMemory(block), nil
	case passphrase == "":
		return nil, errors.New("the key is encrypted, and no passphrase is set")
	case traditional:
		der, err = x509.DecryptPEMBlock(block, []byte(passphrase)) //nolint:staticcheck // OpenSSL wrote such keys until 3.0
	default:
		der, err = decryptPKCS8(block.Bytes, passphrase)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot decrypt the key: %w", err)
	}
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), nil
}

func decryptPKCS8(encrypted []byte, passphrase string) (der []byte, err error) {
	// The library passes the lengths in the file, unchecked, to ciphers that panic.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("it is malformed: %v", cause)
		}
	}()
	key, err := pkcs8.ParsePKCS8PrivateKey(encrypted, []byte(passphrase))
	if err != nil {
		return nil, err
	}
	return x509.MarshalPKCS8PrivateKey(key)
}

// LoadAuthorities reads the certificates in a file and in the files of a
// folder. Either may be empty, and with neither the result is nil.
func LoadAuthorities(file, dir string) (*x509.CertPool, error) {
	if file == "" && dir == "" {
		return nil, nil
	}
	pool := x509.NewCertPool()
	if file != "" {
		text, err := readFile(file)
		if err != nil {
			return nil, err
		}
		if !pool.AppendCertsFromPEM(text) {
			return nil, fmt.Errorf("%s holds no certificate in PEM form", file)
		}
	}
	if dir != "" {
		if err := addFolder(pool, dir); err != nil {
			return nil, err
		}
	}
	return pool, nil
}

// addFolder skips what is not a certificate, such as a sub-folder or a key that it may not read.
func addFolder(pool *x509.CertPool, dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	found := false
	for _, entry := range entries {
		if text, err := readFile(filepath.Join(dir, entry.Name())); err == nil && pool.AppendCertsFromPEM(text) {
			found = true
		}
	}
	if !found {
		return fmt.Errorf("%s holds no certificate in PEM form", dir)
	}
	return nil
}
