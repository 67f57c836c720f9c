package instance

import (
	"github.com/slotd/slotd/node/internal/commands/bloomcmd"
	"github.com/slotd/slotd/node/internal/commands/hashcmd"
	"github.com/slotd/slotd/node/internal/commands/jsoncmd"
	"github.com/slotd/slotd/node/internal/commands/listcmd"
	"github.com/slotd/slotd/node/internal/commands/setcmd"
	"github.com/slotd/slotd/node/internal/commands/streamcmd"
	"github.com/slotd/slotd/node/internal/commands/stringcmd"
	"github.com/slotd/slotd/node/internal/commands/zsetcmd"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/bloom"
	"github.com/slotd/slotd/node/internal/data/types/hash"
	"github.com/slotd/slotd/node/internal/data/types/jsondoc"
	"github.com/slotd/slotd/node/internal/data/types/list"
	"github.com/slotd/slotd/node/internal/data/types/set"
	"github.com/slotd/slotd/node/internal/data/types/str"
	"github.com/slotd/slotd/node/internal/data/types/stream"
	"github.com/slotd/slotd/node/internal/data/types/zset"
	"github.com/slotd/slotd/node/internal/engine"
)

// DataType is a data type and the commands that work on it.
type DataType struct {
	Descriptor types.Descriptor
	Commands   []engine.Spec
}

// dataTypes returns the types that every node has.
func dataTypes() []DataType {
	return []DataType{
		{str.Type(), stringcmd.Commands()},
		{list.Type(), listcmd.Commands()},
		{hash.Type(), hashcmd.Commands()},
		{set.Type(), setcmd.Commands()},
		{zset.Type(), zsetcmd.Commands()},
		{stream.Type(), streamcmd.Commands()},
		{bloom.Type(), bloomcmd.Commands()},
		{jsondoc.Descriptor(), jsoncmd.Commands()},
	}
}

// Types returns the registry of the types that every node has.
func Types() *types.Registry { return registryOf(dataTypes()) }

func registryOf(dataTypes []DataType) *types.Registry {
	descriptors := make([]types.Descriptor, len(dataTypes))
	for i, t := range dataTypes {
		descriptors[i] = t.Descriptor
	}
	return types.NewRegistry(descriptors...)
}
