package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/analyze"
	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/clustertool/internal/s3store"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/internal/archive"
)

const (
	maxRanking     = 10000
	maxPrefixDepth = 16
)

func (t *tool) analyzeCommand() *cobra.Command {
	var opts analyze.Options
	var from string
	cmd := &cobra.Command{
		Use:   "analyze ADDR|BACKUP",
		Short: "Show which keys take the memory",
		Long: "Add up the memory of all keys by prefix, type and database, and list the biggest keys and\n" +
			"those without an expiry. It reads a replica of each shard, or the primary of one that has none.\n\n" +
			"BACKUP is a backup's folder or s3:// address, or an RDB file. Its memory is an estimate.",
		Example: "  clustertool analyze db1:7000 --depth 2\n  clustertool analyze backups/monday",
		Args: func(cmd *cobra.Command, args []string) error {
			switch {
			case len(args) > 1 || (len(args) == 1) == (from != ""):
				return errors.New("name either a node or a backup")
			case from == "" && !isBackup(args[0]) && addressArgs(cmd, args) != nil:
				return fmt.Errorf("%w, and there is no such backup", addressArgs(cmd, args))
			case opts.Separator == "":
				return errors.New("--separator is empty")
			case opts.Depth < 1 || opts.Depth > maxPrefixDepth:
				return fmt.Errorf("--depth must be from 1 to %d", maxPrefixDepth)
			case opts.Top < 1 || opts.Top > maxRanking:
				return fmt.Errorf("--top must be from 1 to %d", maxRanking)
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			tally := analyze.NewTally(opts)
			read, source := t.tallyBackup, cmp.Or(from, strings.Join(args, ""))
			if from == "" && !isBackup(source) {
				read = t.tallyCluster
			}
			notes, err := read(cmd.Context(), source, tally)
			if err != nil {
				return err
			}
			report := tally.Report()
			if report.Notes = append(report.Notes, notes...); t.json {
				return answer(t, report)
			}
			t.printAnalysis(report)
			return nil
		},
	}
	cmd.Flags().StringVar(&from, "from", "", "the `BACKUP` to read, named as for restore")
	cmd.Flags().StringVar(&opts.Separator, "separator", ":", "the `TEXT` between the parts of a key")
	cmd.Flags().IntVar(&opts.Depth, "depth", 1, "how many parts of a key make its prefix")
	cmd.Flags().IntVar(&opts.Top, "top", 10, "how many prefixes and keys to list")
	t.addJSONFlag(cmd)
	return cmd
}

func isBackup(source string) bool {
	_, err := os.Stat(source)
	return err == nil || strings.HasPrefix(source, s3store.Scheme)
}

func (t *tool) tallyBackup(ctx context.Context, location string, tally *analyze.Tally) (notes []string, _ error) {
	notes = []string{"Memory is estimated from the keys' contents."}
	if info, err := os.Stat(location); err == nil && !info.IsDir() && strings.ToLower(filepath.Ext(location)) != ".json" {
		t.printf("Reading %s\n", location)
		meter := t.display().Start(0)
		defer meter.Stop()
		return notes, analyze.ReadFile(ctx, location, tally, meter)
	}
	store, err := openStore(location)
	if err != nil {
		return nil, err
	}
	base, err := archive.LatestBase(ctx, store)
	if err != nil {
		return nil, err
	}
	t.printf("Reading %s\n", topology.Count(len(base.Shards), "file"))
	meter := t.display().Start(base.Keys())
	defer meter.Stop()
	return append(notes, "These are the keys as of "+archive.FormatTime(base.UnixMs())+"."), analyze.ReadBase(ctx, base, tally, meter)
}

func (t *tool) tallyCluster(ctx context.Context, addr string, tally *analyze.Tally) (notes []string, err error) {
	sources, notes, err := analyze.Sources(ctx, t.admin, addr)
	if err != nil {
		return nil, err
	}
	var keys int64
	for _, source := range sources {
		keys += source.Keys
	}
	t.printf("Reading %s\n", topology.Count(len(sources), "node"))
	meter := t.display().Start(keys)
	defer meter.Stop()
	return notes, analyze.Scan(ctx, t.admin, sources, tally, meter)
}

func (t *tool) printAnalysis(r analyze.Report) {
	t.printf("\n")
	groups := func(title string, groups []analyze.Group) {
		table := t.table(title, "KEYS", "MEMORY", "SHARE", "AVERAGE", "NO EXPIRY")
		for _, g := range groups {
			table.row(g.Name, strconv.FormatInt(g.Keys, 10), progress.Bytes(g.Bytes), fmt.Sprintf("%.1f%%", 100*float64(g.Bytes)/float64(max(r.Total.Bytes, 1))),
				progress.Bytes(g.Bytes/g.Keys), strconv.FormatInt(g.NoExpiryKeys, 10))
		}
		table.end()
	}
	keys := func(title string, keys []analyze.BigKey) {
		table := t.table(title, "TYPE", "MEMORY", "DB", "EXPIRES")
		for _, k := range keys {
			table.row(k.Key, k.Type, progress.Bytes(k.Bytes), strconv.Itoa(k.Database), map[bool]string{true: "yes", false: "no"}[k.Expires])
		}
		table.end()
	}
	if r.Total.Keys > 0 {
		groups("PREFIX", r.Prefixes)
		groups("TYPE", r.Types)
		if len(r.Databases) > 1 {
			groups("DATABASE", r.Databases)
		}
		keys("BIGGEST KEYS", r.Biggest)
	}
	if r.Total.NoExpiryKeys > 0 && r.Total.NoExpiryKeys < r.Total.Keys {
		keys("BIGGEST WITHOUT AN EXPIRY", r.NoExpiry)
	}
	for _, note := range r.Notes {
		t.printf("note: %s\n", note)
	}
	t.printf("Total: %s in %s. Without an expiry: %s in %s.\n", topology.Count(int(r.Total.Keys), "key"), progress.Bytes(r.Total.Bytes),
		topology.Count(int(r.Total.NoExpiryKeys), "key"), progress.Bytes(r.Total.NoExpiryBytes))
}
