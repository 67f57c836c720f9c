package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/slotd/slotd/internal/archive"
)

type verifyJSON struct {
	OK     bool       `json:"ok"`
	Spans  []spanJSON `json:"spans"`
	Bases  []baseJSON `json:"bases"`
	Gaps   []string   `json:"gaps"`
	Faults []string   `json:"faults"`
}

type spanJSON struct {
	From string `json:"from"`
	To   string `json:"to"`
}

type baseJSON struct {
	Name string `json:"name"`
	Time string `json:"time"`
	Keys int64  `json:"keys"`
}

func (t *tool) verifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify FOLDER",
		Short: "Check a backup's files, and say which times can be restored",
		Long:  "Read every file of a backup, and say which times can be restored. It needs no cluster.",
		Args:  cobra.ExactArgs(1),
		RunE:  func(cmd *cobra.Command, args []string) error { return t.verifyBackup(cmd.Context(), args[0]) },
	}
	t.addJSONFlag(cmd)
	return cmd
}

func (t *tool) verifyBackup(ctx context.Context, location string) error {
	store, err := openStore(location)
	if err != nil {
		return err
	}
	report, err := archive.Verify(ctx, store, nil)
	if err != nil {
		return err
	}
	t.printf("%s", report)
	result := verifyJSON{OK: report.Err() == nil, Spans: []spanJSON{}, Bases: []baseJSON{}, Gaps: []string{}, Faults: []string{}}
	for _, span := range report.Spans {
		result.Spans = append(result.Spans, spanJSON{archive.FormatTime(span.FromMs), archive.FormatTime(span.ToMs)})
	}
	for _, base := range report.Bases {
		result.Bases = append(result.Bases, baseJSON{base.Name, archive.FormatTime(base.UnixMs()), base.Keys()})
	}
	for _, gap := range report.Gaps {
		result.Gaps = append(result.Gaps, gap.String())
	}
	for _, fault := range report.Faults {
		result.Faults = append(result.Faults, fault.Err.Error())
	}
	return errors.Join(report.Err(), answer(t, result))
}
