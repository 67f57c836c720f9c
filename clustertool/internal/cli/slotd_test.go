package cli

import (
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

func TestScenariosOnSlotd(t *testing.T) {
	t.Parallel()
	runScenarios(t, testproc.Built(t, "slotd"))
}
