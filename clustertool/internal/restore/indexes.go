package restore

import (
	"context"
	"fmt"
	"slices"

	"github.com/slotd/slotd/clustertool/internal/transfer"
	"github.com/slotd/slotd/internal/indexdefs"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/slots"
)

// planIndexes picks the search indexes to create. A flush drops them with the keys, so a
// selection of all keys brings back those that the cluster lacks. It changes none that is there.
func (r *Restore) planIndexes(ctx context.Context) error {
	var catalog indexdefs.Catalog
	for _, s := range r.sources {
		catalog = catalog.Merge(s.indexes.Entries())
	}
	commands := catalog.Commands()
	if !r.selection.Partial || len(commands) == 0 {
		r.indexCommands = commands
		return nil
	}
	held, err := r.heldIndexes(ctx)
	if err != nil {
		return err
	}
	var missing []string
	var creating [][]string
	for _, args := range commands { // the aliases come last
		if args[0] == "FT.CREATE" && !slices.Contains(held, args[1]) {
			missing, creating = append(missing, args[1]), append(creating, args)
		} else if args[0] != "FT.CREATE" && slices.Contains(missing, args[2]) {
			creating = append(creating, []string{"FT.ALIASADD", args[1], args[2]}) // refused if the name is in use
		}
	}
	if r.selection.Pattern == "*" && r.selection.Slots.Len() == slots.Count {
		r.MissingIndexes, r.indexCommands = missing, creating
	} else if len(missing) > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("The cluster lacks the search indexes %.64q, which only a restore of all keys creates.", missing))
	}
	return nil
}

// heldIndexes returns none for a cluster that refuses to list them.
func (r *Restore) heldIndexes(ctx context.Context) (names []string, _ error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	node, err := transfer.OpenStream(ctx, r.into.Shards[0].Addr, r.into.Admin)
	if err != nil {
		return nil, err
	}
	reply, err := node.Call("FT._LIST")
	if err != nil && reply.Kind != resp.Error {
		return nil, err
	}
	for _, name := range reply.Elements {
		names = append(names, name.Text)
	}
	return names, nil
}

// createIndexes makes the search indexes anew, so that they outrank the cluster's memory of having dropped them.
func (r *Restore) createIndexes(ctx context.Context) error {
	notes, err := r.into.CreateIndexes(ctx, r.indexCommands)
	r.outcome.Notes = append(r.outcome.Notes, notes...)
	return err
}
