//go:build chaos

package chaos

import (
	"testing"

	"github.com/redis/go-redis/v9/logging"
)

func TestMain(m *testing.M) {
	logging.Disable() // go-redis reports every dial that fails
	m.Run()
}
