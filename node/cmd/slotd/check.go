package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/instance"
	"github.com/slotd/slotd/node/internal/persistence"
)

// check is slotd check FILE [--fix].
func check(program string, args []string) error {
	files := slices.DeleteFunc(slices.Clone(args), func(arg string) bool { return arg == "--fix" })
	if len(files) != 1 || files[0] == "-h" || files[0] == "--help" {
		return errors.New("usage: slotd check FILE [--fix], where FILE is an RDB file, or an AOF's folder, manifest or file")
	}
	if err := persistence.Check(vfs.OS{}, instance.Types(), files[0], len(args) > 1, os.Stdout); err != nil {
		return err
	}
	switch name := filepath.Base(program); { // the words that scripts look for
	case strings.Contains(name, "-check-rdb"):
		fmt.Println(`\o/ RDB looks OK! \o/`)
	case strings.Contains(name, "-check-aof"):
		fmt.Printf("AOF %s is valid\nAll AOF files and manifest are valid\n", files[0])
	}
	return nil
}
