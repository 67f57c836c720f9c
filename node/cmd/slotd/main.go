// Slotd runs a node of a Redis Cluster, or a standalone server.
//
// Usage:
//
//	slotd [file] [--name value ...]
//	slotd FILE --sentinel [--name value ...]
//	slotd check FILE [--fix]
//	slotd probe healthz|readyz [file] [--name value ...]
//
// The file is a redis.conf, or YAML if its name ends in .yaml. The command
// slotd --help settings lists the settings.
package main

import (
	"fmt"
	"os"
	"slices"

	"github.com/slotd/slotd/node/internal/config"
)

const usage = `slotd is a Redis Cluster node. It also runs alone, as a sentinel or as a proxy.

Usage:
  slotd [FILE] [--name value ...]             run a node
  slotd FILE --sentinel [--name value ...]    run a sentinel from sentinel.conf
  slotd --proxy ADDR[,ADDR...] --port PORT    run a proxy for a cluster
  slotd check FILE [--fix]                    verify an RDB file or an AOF
  slotd probe healthz|readyz [FILE] [...]     ask a node on its http-port
  slotd --help settings                       list every setting
  slotd --version                             print the version

FILE is a redis.conf, YAML if its name ends in .yaml, or - for standard input.
Variables such as SLOTD_MAXMEMORY_POLICY override it, and flags override both.
check --fix removes an incomplete write from the end of an AOF.
probe finds the node from the same file, variables and flags that started it.

Examples:
  slotd --port 7000 --cluster-enabled yes
  slotd /etc/redis/redis.conf --maxmemory 4gb
`

func main() {
	if err := run(os.Args[0], argsFor(os.Args[0], os.Args[1:])); err != nil {
		fmt.Fprintln(os.Stderr, "slotd:", err)
		os.Exit(1)
	}
}

func run(program string, args []string) error {
	var first string
	if len(args) > 0 {
		first = args[0]
	}
	switch first {
	case "-h", "--help":
		if slices.Equal(args[1:], []string{"settings"}) {
			fmt.Print(config.Help())
		} else {
			fmt.Print(usage)
		}
		return nil
	case "check":
		return check(program, args[1:])
	case "--test-memory", "--check-system":
		return fmt.Errorf("%s is a test of the machine, which slotd does not have", first)
	case "probe":
		return probe(args[1:])
	case "-v", "--version":
		fmt.Println(versionLine(program))
		return nil
	}
	return serve(args)
}
