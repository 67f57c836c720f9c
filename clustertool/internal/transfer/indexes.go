package transfer

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/resp"
)

// CreateIndexes sends the commands that make search indexes and aliases, which any node passes on
// to the others. A refusal becomes a note, since the keys are worth having without the index.
func (s Servers) CreateIndexes(ctx context.Context, commands [][]string) (notes []string, err error) {
	if len(commands) == 0 {
		return nil, nil
	}
	err = s.with(ctx, func(f *clusterConn) error {
		for _, args := range commands {
			// The keys are there already, so the index must read them.
			schemaAt := slices.IndexFunc(args[2:], func(arg string) bool { return strings.EqualFold(arg, "SCHEMA") })
			if at := slices.IndexFunc(args[2:], func(arg string) bool { return strings.EqualFold(arg, "SKIPINITIALSCAN") }); at >= 0 && at < schemaAt {
				args = slices.Delete(slices.Clone(args), 2+at, 3+at)
			}
			if reply, err := f.conns[0].call(args...); reply.Kind == resp.Error {
				notes = append(notes, fmt.Sprintf("The cluster has refused %s %.100q: %.300q", args[0], args[1], reply.Text))
			} else if err != nil {
				return err
			}
		}
		return nil
	})
	return notes, err
}

// copyIndexes recreates the source's search indexes from their descriptions.
func (im *Import) copyIndexes(ctx context.Context) error {
	var commands [][]string
	var notes []string
	err := im.From.with(ctx, func(source *clusterConn) (err error) {
		commands, notes, err = source.conns[0].describeIndexes()
		return err
	})
	if err != nil {
		return err
	}
	refusals, err := im.Into.CreateIndexes(ctx, commands)
	for _, note := range append(notes, refusals...) {
		im.Display.Printf("%s", note)
	}
	return err
}

func (c *conn) describeIndexes() (commands [][]string, notes []string, _ error) {
	names, err := c.call("FT._LIST")
	if names.Kind == resp.Error && strings.Contains(names.Text, "unknown command") {
		return nil, nil, nil
	} else if names.Kind == resp.Error {
		return nil, []string{"The source does not list its search indexes, so none is copied."}, nil
	}
	for _, name := range texts(names) {
		info, err := c.call("FT.INFO", name)
		if info.Kind == resp.Error {
			notes = append(notes, fmt.Sprintf("The source does not describe the index %.100q, so it is not copied: %.300q", name, info.Text))
			continue
		} else if err != nil {
			return nil, nil, err
		}
		commands = append(commands, createCommand(name, info))
		aliases, _ := c.call("FT.ALIASLIST", name)
		if aliases.Kind != resp.Array {
			notes = append(notes, fmt.Sprintf("The source does not list the aliases of the index %.100q: add any that it has.", name))
		}
		for _, alias := range texts(aliases) {
			commands = append(commands, []string{"FT.ALIASUPDATE", alias, name})
		}
	}
	return commands, notes, err
}

func valueNamed(pairs resp.Value, name string) resp.Value {
	for pair := range slices.Chunk(pairs.Elements, 2) {
		if pair[0].Text == name {
			return pair[len(pair)-1]
		}
	}
	return resp.Value{}
}

func counted(keyword string, words []string) []string {
	return append([]string{keyword, strconv.Itoa(len(words))}, words...)
}

// createCommand turns FT.INFO's reply into FT.CREATE. It keeps the options that slotd lacks, which then refuses them by name.
func createCommand(name string, info resp.Value) []string {
	definition := valueNamed(info, "index_definition")
	args := slices.Concat([]string{"FT.CREATE", name, "ON", valueNamed(definition, "key_type").Text},
		counted("PREFIX", texts(valueNamed(definition, "prefixes"))), texts(valueNamed(info, "index_options")))
	for _, option := range []struct{ key, keyword, implied string }{
		{"filter", "FILTER", ""}, {"default_language", "LANGUAGE", "english"}, {"language_field", "LANGUAGE_FIELD", "__language"},
		{"default_score", "SCORE", "1"}, {"score_field", "SCORE_FIELD", ""}, {"payload_field", "PAYLOAD_FIELD", "__payload"},
	} {
		if value := cmp.Or(valueNamed(definition, option.key).Text, option.implied); value != option.implied {
			args = append(args, option.keyword, value)
		}
	}
	if stopWords := valueNamed(info, "stopwords_list"); stopWords.Kind == resp.Array {
		args = append(args, counted("STOPWORDS", texts(stopWords))...)
	}
	args = append(args, "SCHEMA")
	for _, attribute := range valueNamed(info, "attributes").Elements {
		args = appendField(args, texts(attribute))
	}
	return args
}

// appendField is given "identifier", "attribute" and "type" with their values, and then the field's options.
func appendField(args, words []string) []string {
	if len(words) < 6 {
		return args
	}
	args, options := append(args, words[1], "AS", words[3], words[5]), words[6:]
	if words[5] != "VECTOR" {
		if len(options) > 1 && options[0] == "SEPARATOR" && strings.Trim(options[1], "\x00") == "" {
			options = options[2:]
		}
		return append(args, options...)
	}
	keywords := map[string]string{
		"data_type": "TYPE", "dim": "DIM", "distance_metric": "DISTANCE_METRIC",
		"M": "M", "ef_construction": "EF_CONSTRUCTION", "ef_runtime": "EF_RUNTIME", "epsilon": "EPSILON",
	}
	var algorithm string
	var settings []string
	for i := 0; i+1 < len(options); i++ {
		if keyword, known := keywords[options[i]]; known {
			settings = append(settings, keyword, options[i+1])
		} else if options[i] == "algorithm" {
			algorithm = options[i+1]
		}
	}
	if args = append(args, counted(algorithm, settings)...); slices.Contains(options, "INDEXMISSING") {
		args = append(args, "INDEXMISSING")
	}
	return args
}
