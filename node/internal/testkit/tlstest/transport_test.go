package tlstest

import (
	"crypto/tls"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/certs"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// ping reports whether a client is served. In TLS 1.3 a refusal comes after the handshake.
func ping(t *testing.T, n *nodetest.Node, config *tls.Config) (tls.ConnectionState, error) {
	c := nodetest.DialTLS(t, n.Addr(), config)
	defer c.Close()
	_, err := c.Write([]byte("PING\r\n"))
	if err == nil {
		_, err = c.TryReceive()
	}
	return c.Conn.(*tls.Conn).ConnectionState(), err
}

func TestClientCertificates(t *testing.T) {
	files, foreign := nodetest.Certificates(t), nodetest.Certificates(t)
	n := nodetest.Start(t, nodetest.OnlyTLS(files)...)
	trusted, anonymous := nodetest.ClientConfig(t, files), nodetest.ClientConfig(t, files)
	anonymous.GetClientCertificate = nil
	stranger := nodetest.ClientConfig(t, certs.Files{Cert: foreign.Cert, Key: foreign.Key, CA: files.CA})
	admin := n.Dial()
	for mode, want := range map[string]string{"yes": "[true false false]", "optional": "[true true false]", "no": "[true true true]"} {
		admin.Expect("CONFIG SET tls-auth-clients "+mode, "OK")
		var served []bool
		for _, client := range []*tls.Config{trusted, anonymous, stranger} {
			_, err := ping(t, n, client)
			served = append(served, err == nil)
		}
		if fmt.Sprint(served) != want {
			t.Errorf("%s: the trusted, the anonymous and the stranger are served: %v, want %s", mode, served, want)
		}
	}
	admin.Expect("CONFIG SET tls-auth-clients yes tls-ca-cert-dir "+filepath.Dir(foreign.CA), "OK")
	if _, err := ping(t, n, stranger); err != nil {
		t.Errorf("the folder's authority is not trusted: %v", err)
	}
}

func TestProtocolsAndCiphers(t *testing.T) {
	files := nodetest.Certificates(t)
	n := nodetest.Start(t, nodetest.OnlyTLS(files)...)
	admin := n.Dial()
	for _, tc := range []struct {
		protocols, ciphers string
		clientMax          uint16
		want               string
	}{
		{"", "", tls.VersionTLS13, "TLS 1.3"},
		{"", "", tls.VersionTLS11, "refused"},
		{"TLSv1.1 TLSv1.2", "", tls.VersionTLS11, "TLS 1.1"},
		{"TLSv1.3", "", tls.VersionTLS12, "refused"},
		{"TLSv1.2", "ECDHE-ECDSA-CHACHA20-POLY1305", tls.VersionTLS13, "TLS 1.2 TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256"},
		{"TLSv1.2", "aRSA", tls.VersionTLS13, "refused"},
	} {
		if err := admin.Do("CONFIG", "SET", "tls-protocols", tc.protocols, "tls-ciphers", tc.ciphers).Err(); err != nil {
			t.Fatal(err)
		}
		client := nodetest.ClientConfig(t, files)
		client.MinVersion, client.MaxVersion = tls.VersionTLS10, tc.clientMax
		got := "refused"
		if state, err := ping(t, n, client); err == nil {
			got = tls.VersionName(state.Version) + " " + tls.CipherSuiteName(state.CipherSuite)
		}
		if !strings.HasPrefix(got, tc.want) {
			t.Errorf("%+v: got %s", tc, got)
		}
	}
}

func TestSessionsResumeAsTheSettingsAllow(t *testing.T) {
	files := nodetest.Certificates(t)
	n := nodetest.Start(t, nodetest.OnlyTLS(files)...)
	admin := n.Dial()
	for settings, want := range map[string]bool{
		"tls-session-caching yes tls-session-cache-timeout 3000": true,
		"tls-session-caching no tls-session-cache-timeout 3000":  false,
		"tls-session-caching yes tls-session-cache-timeout 0":    false,
	} {
		admin.Expect("CONFIG SET "+settings, "OK")
		client := nodetest.ClientConfig(t, files)
		client.ClientSessionCache = tls.NewLRUClientSessionCache(1)
		_, firstErr := ping(t, n, client)
		if state, err := ping(t, n, client); errors.Join(firstErr, err) != nil || state.DidResume != want {
			t.Errorf("%s: resumed is %v; %v, %v", settings, state.DidResume, firstErr, err)
		}
	}
}

func TestCertificatesReload(t *testing.T) {
	t.Parallel()
	files := nodetest.Certificates(t)
	n := nodetest.Start(t, nodetest.OnlyTLS(files)...)
	admin, first := n.Dial(), nodetest.ClientConfig(t, files)
	admin.Expect("PING", "PONG")
	first.ClientSessionCache = tls.NewLRUClientSessionCache(1)
	served := func(client *tls.Config) error {
		_, err := ping(t, n, client)
		return err
	}
	renew := func() *tls.Config {
		if _, err := certs.Mint(filepath.Dir(files.Cert)); err != nil {
			t.Fatal(err)
		}
		return nodetest.ClientConfig(t, files)
	}

	if err := os.WriteFile(files.Key, []byte("half written"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got := admin.Do("CONFIG", "SET", "tls-key-file", files.Key).Text; !strings.Contains(got, files.Key+": there is no private key") {
		t.Errorf("a broken key gives %s", got)
	}
	admin.Expect("CONFIG SET timeout 0", "OK")
	if err := served(first); err != nil {
		t.Errorf("the old certificate is gone: %v", err)
	}

	second := renew()
	admin.Expect("CONFIG SET tls-cert-file "+files.Cert, "OK")
	if oldErr, newErr := served(first), served(second); oldErr == nil || newErr != nil {
		t.Errorf("after CONFIG SET the old client gets %v, and the new one %v", oldErr, newErr)
	}
	third := renew()
	testproc.Eventually(t, func() error { return served(third) })
	admin.Expect("PING", "PONG")
}

func TestIncompleteSettingsStopTheStart(t *testing.T) {
	files, other := nodetest.Certificates(t), nodetest.Certificates(t)
	for want, flags := range map[string][]string{
		"needs tls-cert-file":      {"--tls-cert-file", ""},
		"need tls-ca-cert-file":    {"--tls-ca-cert-file", ""},
		"must be set together":     {"--tls-client-cert-file", files.Cert},
		"does not match":           {"--tls-key-file", other.Key},
		"holds no certificate":     {"--tls-ca-cert-file", files.Key},
		"is not a regular file":    {"--tls-cert-file", os.DevNull},
		"missing.crt: no such fil": {"--tls-cert-file", "missing.crt"},
	} {
		if err := nodetest.Start(t).TryRestart(nodetest.OnlyTLS(files, flags...)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", flags, err, want)
		}
	}
}

func TestANodeDialsOnlyWhomItTrustsAndShowsItsClientCertificate(t *testing.T) {
	servers, clients := nodetest.Certificates(t), nodetest.Certificates(t)
	target := nodetest.Start(t, nodetest.OnlyTLS(servers, "--tls-ca-cert-file", clients.CA)...)
	c := nodetest.Start(t, append(nodetest.CertificateFlags(servers), "--tls-cluster", "yes")...).Dial()
	migrate := fmt.Sprint("MIGRATE 127.0.0.1 ", target.Port, " k 0 60000")
	expectRefusal := func(why string) {
		if got := c.Do(strings.Fields(migrate)...).Text; !strings.HasPrefix(got, "IOERR") {
			t.Errorf("%s: got %s", why, got)
		}
	}
	c.Expect("SET k v", "OK")
	expectRefusal("the target does not trust the source")
	c.Expect(fmt.Sprint("CONFIG SET tls-client-cert-file ", clients.Cert, " tls-client-key-file ", clients.Key, " tls-ca-cert-file ", clients.CA), "OK")
	expectRefusal("the source does not trust the target")
	c.Expect("CONFIG SET tls-ca-cert-file "+servers.CA, "OK")
	c.Expect(migrate, "OK")
}
