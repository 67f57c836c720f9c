package main

import (
	"fmt"
	"math/bits"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/slotd/slotd/internal/version"
)

// A link to slotd can take the place of any of Redis's or Valkey's server programs.

// argsFor returns the arguments that make slotd do what the program of that name does.
func argsFor(program string, args []string) []string {
	switch name := filepath.Base(program); {
	case len(args) > 0 && slices.Contains([]string{"-h", "--help", "-v", "--version"}, args[0]):
		return args
	case strings.Contains(name, "-check-rdb"), strings.Contains(name, "-check-aof"):
		return append([]string{"check"}, args...)
	case !strings.Contains(name, "redis-sentinel") && !strings.Contains(name, "valkey-sentinel"):
		return args
	case len(args) > 0 && args[len(args)-1] == "-": // which must stay last
		return slices.Insert(slices.Clone(args), len(args)-1, "--sentinel")
	}
	return append(slices.Clone(args), "--sentinel")
}

// versionLine has Redis's version after "Redis server v=", where scripts look for it.
// Under Redis's own names, the words are in Redis's places too.
func versionLine(program string) string {
	if name := filepath.Base(program); strings.HasPrefix(name, "redis-") || strings.HasPrefix(name, "valkey-") {
		return fmt.Sprintf("Redis server v=%s sha=00000000:0 malloc=slotd bits=%d build=0 slotd=%s", version.Redis, bits.UintSize, version.Slotd())
	}
	return fmt.Sprintf("slotd %s (compatible with Redis v=%s %s %s/%s), in place of Redis server v=%[2]s",
		version.Slotd(), version.Redis, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
