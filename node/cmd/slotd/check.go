package main

import (
	"errors"
	"os"
	"slices"

	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/instance"
	"github.com/slotd/slotd/node/internal/persistence"
)

// check is slotd check FILE [--fix].
func check(args []string) error {
	files := slices.DeleteFunc(slices.Clone(args), func(arg string) bool { return arg == "--fix" })
	if len(files) != 1 || files[0] == "-h" || files[0] == "--help" {
		return errors.New("usage: slotd check FILE [--fix], where FILE is an RDB file, or an AOF's folder, manifest or file")
	}
	return persistence.Check(vfs.OS{}, instance.Types(), files[0], len(args) > 1, os.Stdout)
}
