package certs

import (
	"crypto/tls"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// ParseProtocols reads a list such as "TLSv1.2 TLSv1.3", which is also what an
// empty one means.
func ParseProtocols(text string) (lowest, highest uint16, _ error) {
	var versions []uint16
	for name := range strings.FieldsSeq(strings.ToLower(text)) {
		i := slices.Index([]string{"tlsv1", "tlsv1.1", "tlsv1.2", "tlsv1.3"}, name)
		if i < 0 {
			return 0, 0, errors.New("the protocols are TLSv1, TLSv1.1, TLSv1.2 and TLSv1.3")
		}
		versions = append(versions, tls.VersionTLS10+uint16(i))
	}
	if len(versions) == 0 {
		return tls.VersionTLS12, tls.VersionTLS13, nil
	}
	slices.Sort(versions)
	versions = slices.Compact(versions)
	lowest, highest = versions[0], versions[len(versions)-1]
	if int(highest-lowest) >= len(versions) {
		return 0, 0, errors.New("a protocol between two that are allowed cannot be left out")
	}
	return lowest, highest, nil
}

// ciphers are those of TLS 1.2 that Go holds to be secure, by OpenSSL's names.
var ciphers = []struct {
	id   uint16
	name string
	// families are the words of OpenSSL that select it, beside everyFamily.
	families string
}{
	{tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256, "ECDHE-ECDSA-AES128-GCM-SHA256", "ECDSA aECDSA AES AES128 AESGCM"},
	{tls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256, "ECDHE-RSA-AES128-GCM-SHA256", "aRSA AES AES128 AESGCM"},
	{tls.TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384, "ECDHE-ECDSA-AES256-GCM-SHA384", "ECDSA aECDSA AES AES256 AESGCM"},
	{tls.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384, "ECDHE-RSA-AES256-GCM-SHA384", "aRSA AES AES256 AESGCM"},
	{tls.TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256, "ECDHE-ECDSA-CHACHA20-POLY1305", "ECDSA aECDSA CHACHA20"},
	{tls.TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256, "ECDHE-RSA-CHACHA20-POLY1305", "aRSA CHACHA20"},
	{tls.TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA, "ECDHE-ECDSA-AES128-SHA", "ECDSA aECDSA AES AES128 SHA SHA1"},
	{tls.TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA, "ECDHE-RSA-AES128-SHA", "aRSA AES AES128 SHA SHA1"},
	{tls.TLS_ECDHE_ECDSA_WITH_AES_256_CBC_SHA, "ECDHE-ECDSA-AES256-SHA", "ECDSA aECDSA AES AES256 SHA SHA1"},
	{tls.TLS_ECDHE_RSA_WITH_AES_256_CBC_SHA, "ECDHE-RSA-AES256-SHA", "aRSA AES AES256 SHA SHA1"},
}

const (
	everyFamily = "ALL DEFAULT HIGH ECDH ECDHE EECDH kECDHE kEECDH"
	// absentFamilies select none of the ciphers.
	absentFamilies = "aNULL eNULL NULL LOW MEDIUM EXP EXPORT MD5 RC2 RC4 DES 3DES IDEA SEED ARIA CAMELLIA " +
		"AESCCM PSK SRP DSS RSA kRSA DH DHE EDH ADH AECDH SHA256 SHA384"
)

// ParseCiphers reads OpenSSL's notation for the ciphers of TLS 1.2 and below.
// An empty list gives nil, which stands for all.
func ParseCiphers(text string) ([]uint16, error) {
	if text == "" {
		return nil, nil
	}
	var allowed, banned []uint16
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(":, ", r) }) {
		selected, known := selectCiphers(strings.TrimLeft(word, "!-+"))
		switch {
		case word[0] == '+' || word == "@STRENGTH": // these only reorder
		case !known && strings.ContainsRune("!-@", rune(word[0])):
			// An unknown addition is skipped, as that allows less than was asked for. This might allow more.
			return nil, fmt.Errorf("cannot tell which ciphers %.60q rules out: list those to allow", word)
		case word[0] == '!':
			banned = append(banned, selected...)
		default:
			allowed = without(allowed, selected)
			if word[0] != '-' {
				allowed = append(allowed, selected...)
			}
		}
	}
	if allowed = without(allowed, banned); len(allowed) == 0 {
		return nil, errors.New("none of these ciphers is available: those with ECDHE and AES or ChaCha20 are")
	}
	return allowed, nil
}

func without(ids, unwanted []uint16) []uint16 {
	return slices.DeleteFunc(ids, func(id uint16) bool { return slices.Contains(unwanted, id) })
}

// selectCiphers returns the ciphers that have every one of the names joined by "+".
func selectCiphers(names string) (ids []uint16, known bool) {
	var unfit []uint16
	for name := range strings.SplitSeq(names, "+") {
		// Only the name of a single cipher has a dash.
		known = strings.Contains(name, "-") || slices.Contains(strings.Fields(absentFamilies), name)
		for _, c := range ciphers {
			if name == c.name || slices.Contains(strings.Fields(everyFamily+" "+c.families), name) {
				known = true
			} else {
				unfit = append(unfit, c.id)
			}
		}
		if !known {
			return nil, false
		}
	}
	for _, c := range ciphers {
		ids = append(ids, c.id)
	}
	return without(ids, unfit), true
}

// CheckCipherSuites refuses a list that leaves out a suite of TLS 1.3, as Go
// offers all three or none.
func CheckCipherSuites(text string) error {
	all := []string{"TLS_AES_128_GCM_SHA256", "TLS_AES_256_GCM_SHA384", "TLS_CHACHA20_POLY1305_SHA256"}
	listed := strings.Split(text, ":")
	if text != "" && slices.ContainsFunc(all, func(suite string) bool { return !slices.Contains(listed, suite) }) {
		return fmt.Errorf("the suites of TLS 1.3 cannot be narrowed: give none, or %s", strings.Join(all, ":"))
	}
	return nil
}
