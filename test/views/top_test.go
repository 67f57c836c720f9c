package views

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"
)

func TestTopOnATerminalOfEightyColumns(t *testing.T) {
	c := startCluster(t)
	c.load("storefront", 60, "product:1042", "cart:{8841}", "\x1b]2;hijacked\a", "prices:eur")
	tmux := func(args ...string) string {
		return c.Run("tmux", append([]string{"-u", "-f", os.DevNull, "-S", "tmux"}, args...)...)
	}
	shows := func(patterns ...string) {
		t.Helper()
		eventually(t, func() error {
			screen := tmux("capture-pane", "-p")
			for _, pattern := range patterns {
				if !regexp.MustCompile("(?m)" + pattern).MatchString(screen) {
					return fmt.Errorf("no %s in:\n%s", pattern, screen)
				}
			}
			if *screenshots != "" {
				t.Logf("\n%s", screen)
				return os.WriteFile(filepath.Join(*screenshots, "top.ansi"), []byte(tmux("capture-pane", "-pe")), 0o644)
			}
			return nil
		})
	}
	tmux("new-session", "-d", "-x", "80", "-y", "24", "sh", "-c", `echo before; "$0" top "$1"; echo "exit code $?"; cat`, c.tool, c.addrs[0])
	t.Cleanup(func() { tmux("kill-server") })
	c.slowCommand("report:daily")
	shows(`\AOK +`+c.addrs[0], `^C +127.* 1/1 +5461 .*%`, `^product:1042 +[ABC] `, "HOT SLOTS", `^storefront `, "eval", `q quit\z`)

	// It outlives the node that it was started from.
	primary, heir := c.shardOf(0)
	c.signaller(primary.Addr)(syscall.SIGKILL)
	shows(`\ADEGRADED`, `^A +`+heir.Addr+` +0/1 `, heir.Addr+" took over shard A")
	tmux("send-keys", "2")
	shows(`✗ ` + primary.Addr + ` +no answer`)
	tmux("send-keys", "Tab")
	shows(regexp.QuoteMeta(`"\x1b]2;hijacked\a"`))
	if tmux("display-message", "-p", "#{pane_title}") == "hijacked" {
		t.Error("a key has set the terminal's title")
	}
	tmux("send-keys", "7")
	shows("^problem +" + primary.Addr + " is unreachable")
	tmux("send-keys", "1")
	tmux("resize-window", "-x", "150", "-y", "40")
	shows(`^BUSIEST CLIENTS .* SLOW LOG`, "pause")
	tmux("resize-window", "-x", "80", "-y", "24") // or tmux keeps what it has wrapped
	shows(`^SLOW LOG`)
	tmux("send-keys", "q")
	shows(`\Abefore\nexit code 0`)
}
