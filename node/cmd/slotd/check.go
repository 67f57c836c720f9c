package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/vfs"
	"github.com/slotd/slotd/node/internal/instance"
	"github.com/slotd/slotd/node/internal/persistence"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

const checkUsage = "usage: slotd check FILE [--fix | --truncate-to-timestamp UNIX-SECONDS], " +
	"where FILE is an RDB file, a backup's folder, or an AOF's folder, manifest or file"

// check is slotd check FILE [--fix | --truncate-to-timestamp SECONDS].
func check(program string, args []string) error {
	if at := slices.Index(args, "--truncate-to-timestamp"); at >= 0 {
		if len(args) != 3 || at == 2 {
			return errors.New(checkUsage)
		}
		unix, err := strconv.ParseUint(args[at+1], 10, 40)
		if err != nil {
			return fmt.Errorf("--truncate-to-timestamp takes seconds of Unix time, and %q is none", args[at+1])
		}
		return persistence.TruncateToTimestamp(vfs.OS{}, args[(at+2)%3], int64(unix), os.Stdout)
	}
	files := slices.DeleteFunc(slices.Clone(args), func(arg string) bool { return arg == "--fix" })
	if len(files) != 1 || files[0] == "-h" || files[0] == "--help" {
		return errors.New(checkUsage)
	}
	if folder, isBackup := archive.FolderOf(files[0]); isBackup {
		return checkBackup(folder)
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

// checkBackup also reads each value as a node would.
func checkBackup(folder string) error {
	report, err := archive.Verify(context.Background(), archive.Dir(folder), func(r *rdb.Reader) error {
		_, err := snapshot.Verify(instance.Types(), r, func(string) {})
		return err
	})
	if err != nil {
		return err
	}
	fmt.Print(report)
	return report.Err()
}
