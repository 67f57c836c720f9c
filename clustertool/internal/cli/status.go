package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"
	"github.com/spf13/cobra"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

const clearScreen = "\x1b[H\x1b[2J"

func (t *tool) statusCommand() *cobra.Command {
	var watch bool
	var interval time.Duration
	cmd := &cobra.Command{
		Use:   "status ADDR",
		Short: "Show each node's load, and a map of the slots",
		Args: cobra.MatchAll(addressArgs, cobra.ExactArgs(1), func(*cobra.Command, []string) error {
			if interval <= 0 {
				return errors.New("--interval must be above 0")
			}
			return nil
		}),
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx, cancel := context.WithCancel(cmd.Context())
			defer cancel()
			t.admin = t.admin.Keeping(ctx)
			survey, err := t.admin.Examine(ctx, args[0])
			if err != nil {
				return err
			} else if watch {
				return t.watch(ctx, survey, interval)
			}
			if err := t.printStatus(ctx, survey, false); err != nil || survey.Unwritable() == 0 {
				return err
			}
			return fmt.Errorf("some or all of %s cannot be written", topology.Count(survey.Unwritable(), "slot"))
		},
	}
	cmd.Flags().BoolVarP(&watch, "watch", "w", false, "show it again and again, until interrupted")
	cmd.Flags().DurationVar(&interval, "interval", time.Second, "the time between showings, with --watch")
	t.addJSONFlag(cmd)
	return cmd
}

// watch outlives the node that it started from, by turning to the others.
func (t *tool) watch(ctx context.Context, survey topology.Survey, interval time.Duration) error {
	for {
		if err := t.printStatus(ctx, survey, true); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
		case <-time.After(interval):
		}
		var err error
		for _, m := range append([]*topology.Member{survey.View.Myself()}, survey.View...) {
			if survey, err = t.admin.Examine(ctx, m.Addr()); err == nil || ctx.Err() != nil {
				break
			}
		}
		select {
		case <-ctx.Done():
			return nil
		default:
			if err != nil {
				return fmt.Errorf("no node answers any more: %w", err)
			}
		}
	}
}

func (t *tool) printStatus(ctx context.Context, survey topology.Survey, watching bool) error {
	result := describe(survey)
	result.Moves = t.runningMoves(ctx, survey)
	if t.json {
		return answer(t, result)
	}
	if watching && t.terminal != nil {
		fmt.Fprint(t.terminal, clearScreen)
	}
	marks := marksOf(survey.View)
	rows := [][]string{{"SHARD", "NODE", "ID", "ROLE", "SLOTS", "KEYS", "MEMORY", "REQ/S", "LAG", "DURABILITY"}}
	byShard(survey.View, func(m *topology.Member, indent string) {
		cells := []string{marks[m].letter, indent + m.Addr(), shortID(m), shownRole(m)}
		rows = append(rows, append(append(cells, statusColumns(survey, m)...), durability(survey, m)))
	})
	if watching {
		narrow(rows, t.columns())
	}
	table := t.table(rows[0]...)
	for _, row := range rows[1:] {
		table.row(row...)
	}
	table.end()
	t.printSlotMap(survey.View, marks)

	out, below := t.out, new(strings.Builder)
	t.out = escapingWriter{below}
	for _, move := range result.Moves {
		t.printf("moving: slots %.60s from %.8s to %.8s, %s, %d of %d keys\n", move.Slots, move.SourceID, move.TargetID, move.State, move.Keys, move.TotalKeys)
	}
	t.printVerdict(survey, result)
	t.out = out
	for line := range strings.Lines(below.String()) {
		if line = strings.TrimSuffix(line, "\n"); watching {
			line = strings.ReplaceAll(ansi.Wrap(line, max(t.columns()-2, 1), ""), "\n", "\n  ")
		}
		t.printf("%s\n", line)
	}
	return nil
}

// narrow makes the table of status fit. It gives up what matters least, one thing at a time.
func narrow(rows [][]string, width int) {
	excess := func() int {
		total := -len("  ")
		for i := range rows[0] {
			widest := 0
			for _, row := range rows {
				widest = max(widest, ansi.StringWidth(row[i]))
			}
			total += widest + len("  ")
		}
		return total - width
	}
	for _, title := range []string{"ID", "", "ROLE", "DURABILITY", "SLOTS"} {
		column := slices.Index(rows[0], title)
		if excess() <= 0 {
			return
		}
		for i, row := range rows {
			if column >= 0 {
				rows[i] = slices.Delete(row, column, column+1)
			} else { // "quorum of 3, can take 1 failure"
				row[len(row)-1], _, _ = strings.Cut(row[len(row)-1], " ")
			}
		}
	}
	if over := excess(); over > 0 { // the end of an address tells most
		longest := len(slices.MaxFunc(rows, func(a, b []string) int { return len(a[1]) - len(b[1]) })[1])
		for _, row := range rows {
			if cut := len(row[1]) - max(longest-over, len("NODE")); cut > 0 {
				row[1] = ansi.TruncateLeft(row[1], cut+1, "…")
			}
		}
	}
}

// statusColumns returns a node's slots, keys, memory, requests a second and lag.
func statusColumns(survey topology.Survey, m *topology.Member) []string {
	report, owned := survey.Reports[m.ID], ""
	if !m.IsReplica() {
		owned = strconv.Itoa(m.Slots.Len())
	}
	if report.Err != nil {
		return []string{owned, "?", "?", "?", "?"}
	}
	lag := ""
	if bytes, known := survey.Lag(m); known {
		lag = progress.Bytes(bytes)
	} else if m.IsReplica() {
		lag = "no link"
	}
	return []string{owned, strconv.FormatInt(report.Keys, 10), progress.Bytes(report.MemoryBytes), strconv.FormatInt(report.RequestsPerSecond, 10), lag}
}

func (t *tool) runningMoves(ctx context.Context, survey topology.Survey) (running []admin.Move) {
	for _, primary := range survey.Primaries(survey.View) {
		moves, _ := t.admin.Moves(ctx, primary.Addr()) // Redis has none to tell of
		for _, move := range moves {
			if !move.State.IsFinal() {
				running = append(running, move)
			}
		}
	}
	return running
}
