package admin

import (
	"fmt"
	"strings"
)

// An import marks the cluster with a function library until it has finished. Unlike a key,
// a library can be on every shard. It is replicated and saved in order with the shard's keys.

// ImportLibrary is the name of that library.
const ImportLibrary = "clustertool_import"

// RestoreVersion is the Version of the mark that a restore of all keys leaves.
const RestoreVersion = "restore"

const importHeader = "#!lua name=" + ImportLibrary + "\n"

// ImportMark says what is being imported.
type ImportMark struct {
	Source string
	// Version tells the contents of files apart. It is empty for a running source.
	Version string
	// Keys is how many of the files' keys are wholly in the cluster.
	Keys int64
}

// Library returns the source of the library that holds the mark.
func (m ImportMark) Library() string {
	return fmt.Sprintf("%s-- %+q %+q %d\nredis.register_function('%s', function() return 'unfinished' end)",
		importHeader, m.Source, m.Version, m.Keys, ImportLibrary)
}

// ParseImportMark returns the mark in a library's source, if that is one.
func ParseImportMark(library string) (m ImportMark, found bool) {
	rest, found := strings.CutPrefix(library, importHeader)
	if found {
		_, _ = fmt.Sscanf(rest, "-- %q %q %d", &m.Source, &m.Version, &m.Keys) // a mark that names no source still counts
	}
	return m, found
}
