package cli

import (
	"context"
	"time"

	"github.com/spf13/cobra"
)

const completionTimeout = time.Second

func completeFlag(cmd *cobra.Command, flag string, complete cobra.CompletionFunc) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, complete)) // fails only for a flag that does not exist
}

// completeNode offers the members of the cluster whose address was typed last.
func (t *tool) completeNode(cmd *cobra.Command, args []string, _ string) (names []string, _ cobra.ShellCompDirective) {
	if addressArgs(cmd, args) == nil && t.logIn(cmd, args) == nil {
		ctx, cancel := context.WithTimeout(cmd.Context(), completionTimeout)
		defer cancel()
		for _, m := range t.admin.Report(ctx, args[len(args)-1]).View {
			names = append(names, cobra.CompletionWithDesc(m.Addr(), role(m)+" "+shortID(m)))
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}
