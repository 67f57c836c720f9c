// Slotd runs a node of a Redis Cluster, or a standalone server.
//
// Usage:
//
//	slotd [file] [--name value ...]
//	slotd FILE --sentinel [--name value ...]
//	slotd check FILE [--fix]
//	slotd probe healthz|readyz [file] [--name value ...]
//
// The file is a redis.conf, or YAML if its name ends in .yaml. slotd --help
// lists the settings.
package main

import (
	"fmt"
	"os"
	"runtime"

	"github.com/slotd/slotd/internal/version"
	"github.com/slotd/slotd/node/internal/config"
)

const usage = `Usage:
  slotd [file] [--name value ...]
  slotd FILE --sentinel [--name value ...]
  slotd --proxy ADDR[,ADDR...] --port PORT
  slotd check FILE [--fix]
  slotd probe healthz|readyz [file] [--name value ...]
  slotd --version

The file is a redis.conf, or YAML if its name ends in .yaml. Variables such as
SLOTD_MAXMEMORY_POLICY override it, and flags override both.
--sentinel watches the primaries that FILE, a sentinel.conf, names.
check verifies an RDB file or an AOF, and with --fix cuts a torn end off an AOF.
probe asks the node with the same settings, on its http-port, how it is.

Examples:
  slotd --port 7000 --cluster-enabled yes
  slotd /etc/redis/redis.conf --maxmemory 4gb
`

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "slotd:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	var first string
	if len(args) > 0 {
		first = args[0]
	}
	switch first {
	case "-h", "--help":
		fmt.Print(usage + config.Help())
		return nil
	case "check":
		return check(args[1:])
	case "probe":
		return probe(args[1:])
	case "-v", "--version":
		// Scripts written for redis-server read the version after "v=".
		fmt.Printf("slotd %s (compatible with Redis v=%s %s %s/%s)\n",
			version.Slotd(), version.Redis, runtime.Version(), runtime.GOOS, runtime.GOARCH)
		return nil
	}
	return serve(args)
}
