package transport

import (
	"crypto/tls"
	"errors"
	"fmt"
	"time"

	"github.com/slotd/slotd/internal/certs"
	"github.com/slotd/slotd/node/internal/config"
)

// credentials are immutable. Both configurations are nil on a node without TLS.
type credentials struct {
	settings       *config.Config
	server, client *tls.Config
}

func load(cfg *config.Config) (*credentials, error) {
	if !cfg.UsesTLS() {
		return &credentials{settings: cfg}, nil
	}
	if err := checkComplete(cfg); err != nil {
		return nil, err
	}
	pair, err := certs.LoadPair(cfg.Path(cfg.TLSCertFile), cfg.Path(cfg.TLSKeyFile), cfg.TLSKeyFilePass)
	if err != nil {
		return nil, fmt.Errorf("tls-cert-file and tls-key-file: %w", err)
	}
	clientPair := pair
	if cfg.TLSClientCertFile != "" {
		clientPair, err = certs.LoadPair(cfg.Path(cfg.TLSClientCertFile), cfg.Path(cfg.TLSClientKeyFile), cfg.TLSClientKeyFilePass)
		if err != nil {
			return nil, fmt.Errorf("tls-client-cert-file and tls-client-key-file: %w", err)
		}
	}
	authorities, err := certs.LoadAuthorities(cfg.Path(cfg.TLSCACertFile), cfg.Path(cfg.TLSCACertDir))
	if err != nil {
		return nil, fmt.Errorf("tls-ca-cert-file and tls-ca-cert-dir: %w", err)
	}
	client := &tls.Config{}
	if client.MinVersion, client.MaxVersion, err = certs.ParseProtocols(cfg.TLSProtocols); err != nil {
		return nil, fmt.Errorf("tls-protocols: %w", err)
	}
	if client.CipherSuites, err = certs.ParseCiphers(cfg.TLSCiphers); err != nil {
		return nil, fmt.Errorf("tls-ciphers: %w", err)
	}
	server := client.Clone()
	certs.Present(client, clientPair)
	certs.TrustChain(client, authorities)

	server.Certificates, server.ClientCAs = []tls.Certificate{*pair}, authorities
	server.ClientAuth = [...]tls.ClientAuthType{
		config.ClientAuthNone:     tls.NoClientCert,
		config.ClientAuthRequired: tls.RequireAndVerifyClientCert,
		config.ClientAuthOptional: tls.VerifyClientCertIfGiven,
	}[cfg.TLSAuthClients]
	// A client is not a browser that could show half a reply, so small records only cost.
	server.DynamicRecordSizingDisabled = true
	server.SessionTicketsDisabled = !cfg.TLSSessionCaching
	expireSessions(server, cfg.TLSSessionCacheTimeout)
	return &credentials{settings: cfg, server: server, client: client}, nil
}

func checkComplete(cfg *config.Config) error {
	checksPeers := cfg.TLSAuthClients != config.ClientAuthNone || cfg.TLSReplication || cfg.TLSCluster
	switch {
	case cfg.TLSCertFile == "" || cfg.TLSKeyFile == "":
		return errors.New("TLS needs tls-cert-file and tls-key-file")
	case (cfg.TLSClientCertFile == "") != (cfg.TLSClientKeyFile == ""):
		return errors.New("tls-client-cert-file and tls-client-key-file must be set together")
	case checksPeers && cfg.TLSCACertFile == "" && cfg.TLSCACertDir == "":
		return errors.New("tls-auth-clients, tls-replication and tls-cluster need tls-ca-cert-file or tls-ca-cert-dir")
	}
	return nil
}

// expireSessions stamps each ticket with its time. The keys of the tickets
// belong to server, so a reload ends every session, and its trust with it.
func expireSessions(server *tls.Config, lifetime time.Duration) {
	server.WrapSession = func(state tls.ConnectionState, session *tls.SessionState) ([]byte, error) {
		issued, err := time.Now().MarshalBinary()
		if err != nil {
			return nil, err
		}
		session.Extra = [][]byte{issued}
		return server.EncryptTicket(state, session)
	}
	server.UnwrapSession = func(ticket []byte, state tls.ConnectionState) (*tls.SessionState, error) {
		session, err := server.DecryptTicket(ticket, state)
		if session == nil || len(session.Extra) != 1 {
			return nil, err
		}
		var issued time.Time
		if err = issued.UnmarshalBinary(session.Extra[0]); err != nil || time.Since(issued) >= lifetime {
			return nil, err
		}
		return session, nil
	}
}
