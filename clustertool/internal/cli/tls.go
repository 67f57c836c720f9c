package cli

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/internal/certs"
)

const keyPassphraseVariable = "CLUSTERTOOL_KEY_PASS"

// tlsFlags are those of redis-cli.
type tlsFlags struct {
	prefix            string
	enabled, insecure bool
	files             certs.Files
	caDir, serverName string
	ciphers           string
}

// add defines the flags on cmd and those below it, for connections to whom.
func (f *tlsFlags) add(cmd *cobra.Command, prefix, whom string) {
	f.prefix = prefix
	flags := cmd.PersistentFlags()
	flags.BoolVar(&f.enabled, prefix+"tls", false, "connect to "+whom+" over TLS")
	flags.StringVar(&f.files.CA, prefix+"cacert", "", "trust the authorities in this `FILE` (default: the system's)")
	flags.StringVar(&f.caDir, prefix+"cacertdir", "", "trust the authorities in this `FOLDER`")
	flags.StringVar(&f.files.Cert, prefix+"cert", "", "show the certificate in this `FILE`")
	flags.StringVar(&f.files.Key, prefix+"key", "", "the `FILE` of its key; a passphrase is taken from "+keyPassphraseVariable)
	flags.StringVar(&f.serverName, prefix+"sni", "", "ask "+whom+" for the certificate of this `NAME`")
	flags.StringVar(&f.ciphers, prefix+"tls-ciphers", "", "allow this `LIST` of ciphers in TLS 1.2")
	flags.BoolVar(&f.insecure, prefix+"insecure", false, "accept any certificate from "+whom)
}

// config returns nil without --tls.
func (f *tlsFlags) config() (*tls.Config, error) {
	if !f.enabled {
		if *f != (tlsFlags{prefix: f.prefix}) {
			return nil, fmt.Errorf("the flags for certificates need --%stls", f.prefix)
		}
		return nil, nil
	}
	ciphers, err := certs.ParseCiphers(f.ciphers)
	if err != nil {
		return nil, fmt.Errorf("--%stls-ciphers: %w", f.prefix, err)
	}
	config := &tls.Config{ServerName: f.serverName, InsecureSkipVerify: f.insecure, CipherSuites: ciphers}
	authorities, err := certs.LoadAuthorities(f.files.CA, f.caDir)
	if err != nil {
		return nil, err
	}
	// The system's authorities sign for anybody, so with them the name is checked too.
	if authorities != nil && !f.insecure {
		certs.TrustChain(config, authorities)
	}
	if f.files.Cert == "" {
		if f.files.Key != "" {
			return nil, errors.New("a key needs its certificate: add --" + f.prefix + "cert")
		}
		return config, nil
	}
	pair, err := certs.LoadPair(f.files.Cert, cmp.Or(f.files.Key, f.files.Cert), os.Getenv(keyPassphraseVariable))
	certs.Present(config, pair)
	return config, err
}
