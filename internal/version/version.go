// Package version says which build is running.
package version

import "runtime/debug"

// Redis is the release whose commands slotd has. Clients choose features by it.
const Redis = "8.6.0"

const module = "github.com/slotd/slotd"

// release is set by the linker, for the programs that make packages.
var release string

// Slotd returns the version of the package, or else the module's as the Go
// toolchain recorded it, in this program or in one that embeds a node.
func Slotd() string {
	if release != "" {
		return release
	}
	if build, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append([]*debug.Module{&build.Main}, build.Deps...) {
			if m.Path == module && m.Version != "" && m.Version != "(devel)" {
				return m.Version
			}
		}
	}
	return "devel"
}
