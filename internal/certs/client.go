package certs

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"
)

// TrustChain makes a client accept any server whose certificate the authorities
// have signed, whatever its name. Redis does the same, because the nodes of a
// cluster are reached by addresses that change.
func TrustChain(config *tls.Config, authorities *x509.CertPool) {
	config.InsecureSkipVerify = true // VerifyConnection takes its place
	config.VerifyConnection = func(state tls.ConnectionState) error {
		if len(state.PeerCertificates) == 0 {
			return errors.New("the server has no certificate")
		}
		options := x509.VerifyOptions{Roots: authorities, Intermediates: x509.NewCertPool()}
		for _, intermediate := range state.PeerCertificates[1:] {
			options.Intermediates.AddCert(intermediate)
		}
		_, err := state.PeerCertificates[0].Verify(options)
		return err
	}
}

// Present makes a client show its certificate even to a server that does not
// list its issuer, so that a refusal names the cause.
func Present(config *tls.Config, pair *tls.Certificate) {
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return pair, nil }
}

// Dial connects to a TCP address, over TLS unless config is nil. The timeout
// includes the handshake, and zero is none.
func Dial(ctx context.Context, addr string, config *tls.Config, timeout time.Duration) (net.Conn, error) {
	return DialFrom(ctx, "", addr, config, timeout)
}

// DialFrom is Dial from a local IP address, unless that is empty.
func DialFrom(ctx context.Context, source, addr string, config *tls.Config, timeout time.Duration) (net.Conn, error) {
	var dialer net.Dialer
	if ip, err := netip.ParseAddr(source); err == nil {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(ip, 0))
	}
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	socket, err := dialer.DialContext(ctx, "tcp", addr)
	if err != nil || config == nil {
		return socket, err
	}
	if config.ServerName == "" {
		config = config.Clone()
		config.ServerName, _, _ = net.SplitHostPort(addr) // it has just been dialled
	}
	session := tls.Client(&Carrier{socket}, config)
	if err := session.HandshakeContext(ctx); err != nil {
		_ = socket.Close()
		return nil, fmt.Errorf("TLS handshake with %s: %w", addr, err)
	}
	return Abrupt{session}, nil
}

// Carrier is the NetConn of a session that Dial has opened. Its socket can be
// replaced while the session is not in use.
type Carrier struct{ net.Conn }

// Abrupt is a TLS connection whose Close never waits. That of a tls.Conn spends
// up to five seconds on a farewell to a peer that has stopped reading.
type Abrupt struct{ *tls.Conn }

// Close closes the socket.
func (a Abrupt) Close() error { return a.NetConn().Close() }
