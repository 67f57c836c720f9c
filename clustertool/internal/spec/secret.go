package spec

import (
	"fmt"
	"strings"

	"github.com/slotd/slotd/internal/textfile"
)

const maxSecretBytes = 64 << 10

// ReadSecret returns the one line of a file, without the line ending that editors add.
func ReadSecret(path string) (string, error) {
	text, err := textfile.Read(path, maxSecretBytes)
	switch text = strings.Trim(text, "\n"); {
	case err != nil:
		return "", err
	case strings.TrimSpace(text) == "":
		return "", fmt.Errorf("%s is empty, and should hold a secret", path)
	case strings.Contains(text, "\n"):
		return "", fmt.Errorf("%s has several lines, and a secret is one", path)
	case strings.TrimSpace(text) != text:
		return "", fmt.Errorf("the secret in %s starts or ends with a space, which is easy to lose: remove it", path)
	}
	return text, nil
}
