package certs

import (
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/youmark/pkcs8"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestEncryptedKeys(t *testing.T) {
	files := must(Mint(t.TempDir()))
	key := must(LoadPair(files.Cert, files.Key, "unused")).PrivateKey.(*ecdsa.PrivateKey)
	modern := &pem.Block{Type: "ENCRYPTED PRIVATE KEY", Bytes: must(pkcs8.MarshalPrivateKey(key, []byte("open sesame"), nil))}
	traditional := must(x509.EncryptPEMBlock(rand.Reader, "EC PRIVATE KEY", //nolint:staticcheck // it is the old form that is tested
		must(x509.MarshalECPrivateKey(key)), []byte("open sesame"), x509.PEMCipherAES256))
	for _, block := range []*pem.Block{modern, traditional} {
		// A key may follow its certificate in one file.
		if err := os.WriteFile(files.Key, append(must(os.ReadFile(files.Cert)), pem.EncodeToMemory(block)...), 0o600); err != nil {
			t.Fatal(err)
		}
		if pair, err := LoadPair(files.Key, files.Key, "open sesame"); err != nil || !key.Equal(pair.PrivateKey) {
			t.Errorf("%s: %v", block.Type, err)
		}
		for _, passphrase := range []string{"", "open barley"} {
			if _, err := LoadPair(files.Cert, files.Key, passphrase); err == nil || strings.Contains(err.Error(), "barley") {
				t.Errorf("%s with %q: got %v", block.Type, passphrase, err)
			}
		}
	}
}

func TestCipherLists(t *testing.T) {
	for text, want := range map[string]string{
		"ECDHE-RSA-AES256-GCM-SHA384:DHE-RSA-AES256-GCM-SHA384:novel": "RSA_WITH_AES_256_GCM_SHA384",
		"EECDH+CHACHA20,@STRENGTH":                                    "ECDSA_WITH_CHACHA20_POLY1305_SHA256 RSA_WITH_CHACHA20_POLY1305_SHA256",
		"!ECDSA:DEFAULT:!MEDIUM:!aNULL:!SHA1:-AES:AES128":             "RSA_WITH_AES_128_GCM_SHA256 RSA_WITH_CHACHA20_POLY1305_SHA256",
		"HIGH:!novel":      "refused",
		"HIGH:@SECLEVEL=3": "refused",
		"HIGH:!":           "refused",
		"AES256-SHA:RC4":   "refused",
	} {
		ids, err := ParseCiphers(text)
		var names []string
		for _, id := range ids {
			names = append(names, strings.TrimPrefix(tls.CipherSuiteName(id), "TLS_ECDHE_"))
		}
		if slices.Sort(names); err != nil {
			names = []string{"refused"}
		}
		if got := strings.Join(names, " "); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}
