package proxy

import (
	"cmp"

	"github.com/slotd/slotd/node/internal/data/types/jsondoc"
	"github.com/slotd/slotd/node/internal/engine"
)

// checkJSON finds a malformed path or value of JSON.MSET before any shard has set its share.
func checkJSON(args [][]byte) error {
	var parser jsondoc.Parser
	for i := 2; i < len(args); i += 3 {
		parser.Reset()
		path, pathErr := jsondoc.Compile(string(args[i]))
		if pathErr == nil && path.IsProjection() {
			pathErr = jsondoc.ErrProjection
		}
		_, valueErr := parser.Parse(args[i+1])
		if err := cmp.Or(pathErr, valueErr); jsondoc.IsMalformed(err) {
			return engine.Error(err.Error())
		} else if err != nil {
			return err
		}
	}
	return nil
}
