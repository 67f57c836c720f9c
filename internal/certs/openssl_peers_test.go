//go:build peers

package certs

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

func openSSL(t *testing.T, args ...string) string {
	t.Helper()
	output, err := exec.Command(testproc.Peer(t, "openssl"), args...).CombinedOutput()
	if err != nil {
		t.Fatalf("openssl %q: %v\n%s", args, err, output)
	}
	return string(output)
}

func TestEachFamilySelectsWhatOpenSSLDoes(t *testing.T) {
	families := everyFamily + " " + absentFamilies
	for _, c := range ciphers {
		families += " " + c.families
	}
	for _, family := range slices.Compact(slices.Sorted(strings.FieldsSeq(families))) {
		if family == "DEFAULT" { // OpenSSL knows it only at the start of a list
			continue
		}
		left := strings.FieldsFunc(openSSL(t, "ciphers", "ALL:eNULL:!"+family), func(r rune) bool { return r == ':' || r == '\n' })
		selected, _ := selectCiphers(family)
		for _, c := range ciphers {
			if slices.Contains(selected, c.id) == slices.Contains(left, c.name) {
				t.Errorf("OpenSSL disagrees on whether %s is in %s", c.name, family)
			}
		}
	}
}

func TestKeysThatOpenSSLEncrypts(t *testing.T) {
	files := must(Mint(t.TempDir()))
	for _, form := range []string{"pkey -aes256", "pkey -des3", "pkey -aes128 -traditional", "pkcs8 -topk8 -scrypt"} {
		openSSL(t, append(strings.Fields(form), "-in", files.Key, "-out", files.Key+".enc", "-passout", "pass:sesame")...)
		if _, err := LoadPair(files.Cert, files.Key+".enc", "sesame"); err != nil {
			t.Errorf("%s: %v", form, err)
		}
	}
}
