package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/slotd/slotd/internal/textfile"
	"github.com/slotd/slotd/node/internal/acl"
)

const (
	maxFileBytes = 4 << 20
	// maxFiles bounds all the includes together, so it also bounds their depth.
	maxFiles = 1000

	commandLine = "command line"
)

// A directive is a line of a redis.conf, a key of a YAML file, or a flag.
type directive struct {
	name  string // in lower case
	words []string
	line  int // zero for a flag
	// wholeLines says that each word of a repeatable directive is a line of its own.
	wholeLines bool
}

// Load reads a command line, less the program's name, as redis-server does:
//
//	[file] [--name value...]...
//
// Later values replace earlier ones, and flags come after the file.
func Load(args []string) (*Config, error) { return LoadWith(args, nil, "") }

// LoadWith is Load with the SLOTD_ variables of an environment, as os.Environ
// gives it. They come after the file and before the flags. So does input,
// which is the text of standard input if ReadsInput.
func LoadWith(args, environ []string, input string) (*Config, error) {
	l := newLoader()
	args, readsInput := withoutInputArg(args)
	l.config.setSentinel(asksForSentinel(args))
	if len(args) > 0 && !strings.HasPrefix(args[0], "--") {
		file, err := filepath.Abs(args[0])
		if err != nil {
			return nil, err
		}
		l.config.File = file
		if err := l.readFile(args[0]); err != nil {
			return nil, err
		}
		args = args[1:]
	}
	if readsInput {
		if err := l.readText("standard input", input); err != nil {
			return nil, err
		}
	}
	if err := l.applyEnvironment(environ); err != nil {
		return nil, err
	}
	flags, err := parseFlags(args)
	if err != nil {
		return nil, err
	}
	if err := l.applyAll(commandLine, flags); err != nil {
		return nil, err
	}
	if err := l.config.Finish(); err != nil {
		return nil, err
	}
	return l.config, nil
}

// MaxInputBytes is the most that LoadWith should be given as input.
const MaxInputBytes = maxFileBytes

// ReadsInput reports whether a command line asks for settings from standard input, with "-" first or last.
func ReadsInput(args []string) bool {
	_, found := withoutInputArg(args)
	return found
}

func withoutInputArg(args []string) (_ []string, found bool) {
	if len(args) > 0 && args[0] == "-" {
		args, found = args[1:], true
	}
	if last := len(args) - 1; last >= 0 && args[last] == "-" {
		args, found = args[:last], true
	}
	return args, found
}

// A loader applies directives to the defaults, in order.
type loader struct {
	config *Config
	// added holds what each additive setting has been given so far.
	added   map[*setting]string
	reading []string // the chain of includes, as absolute paths
	files   int

	includedUsers []acl.Definition
}

func newLoader() *loader {
	return &loader{config: Default(), added: map[*setting]string{}}
}

func isYAML(path string) bool {
	extension := strings.ToLower(filepath.Ext(path))
	return extension == ".yaml" || extension == ".yml"
}

func (l *loader) readFile(path string) error {
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return err
	}
	return l.readText(path, text)
}

func (l *loader) readText(path, text string) error {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	if slices.Contains(l.reading, absolute) {
		return fmt.Errorf("%s includes itself", path)
	}
	if l.files++; l.files > maxFiles {
		return fmt.Errorf("more than %d files are included", maxFiles)
	}
	l.reading = append(l.reading, absolute)
	defer func() { l.reading = l.reading[:len(l.reading)-1] }()

	parse := parseConf
	if isYAML(path) {
		parse = parseYAML
	}
	directives, err := parse(text)
	if err != nil {
		return fmt.Errorf("%s %w", path, err)
	}
	return l.applyAll(path, directives)
}

func (l *loader) applyAll(source string, directives []directive) error {
	for _, d := range directives {
		place := source
		if d.line > 0 {
			place = fmt.Sprintf("%s line %d", source, d.line)
		}
		if err := l.apply(place, d); err != nil {
			return fmt.Errorf("%s: %w", place, err)
		}
	}
	return nil
}

func (l *loader) apply(place string, d directive) error {
	if d.name == "include" {
		return l.include(d.words)
	}
	if d.name == "sentinel" {
		return l.addSentinelLine(d)
	}
	if isRepeatable(d.name) {
		return l.addLines(place, d)
	}
	if d.name == "loadmodule" {
		return l.loadModule(d.words)
	}
	s := lookup(d.name)
	if s == nil {
		return unknownSetting(d.name)
	}
	if s.value.manyWords && len(d.words) == 1 && strings.ContainsAny(d.words[0], `"'`) {
		var err error
		if d.words, err = splitWords(d.words[0]); err != nil { // a script has quoted a quoted value
			return fmt.Errorf("%s: %w", d.name, err)
		}
	}
	if len(d.words) == 0 && (d.name == "save" || d.name == "bind") {
		d.words = []string{""} // a script's unquoted empty value, which Redis accepts
	}
	if len(d.words) == 0 {
		return fmt.Errorf(`%s has no value; write "" for an empty one`, d.name)
	}
	if len(d.words) > 1 && !s.value.manyWords {
		return fmt.Errorf("%s takes one value but has %d; quote a value that has spaces, and give a comment a line of its own", d.name, len(d.words))
	}
	if d.words[0] == "" {
		delete(l.added, s)
	}
	given := strings.Join(d.words, " ")
	if err := l.set(s, given); err != nil {
		if s.traits&secret != 0 {
			return fmt.Errorf("%s: %w", d.name, err)
		}
		return fmt.Errorf("%s %.80q: %w", d.name, given, err)
	}
	return nil
}

func (l *loader) set(s *setting, text string) (err error) {
	if s.traits&additive != 0 {
		l.added[s] += " " + text
		text = l.added[s]
	}
	if s.name == "dir" {
		// Redis changes directory at this line, so later paths start from here.
		if text, err = existingDir(l.config.Path(text)); err != nil {
			return err
		}
	}
	return s.value.parse(l.config, text)
}

func (l *loader) include(patterns []string) error {
	if len(patterns) == 0 {
		return errors.New("include has no file name")
	}
	for _, pattern := range patterns {
		paths := []string{l.config.Path(pattern)}
		if strings.ContainsAny(pattern, "*?[") {
			var err error
			if paths, err = filepath.Glob(paths[0]); err != nil {
				return fmt.Errorf("include %q: %w", pattern, err)
			}
		}
		for _, path := range paths {
			if err := l.readFile(path); err != nil {
				return fmt.Errorf("include: %w", err)
			}
		}
	}
	return nil
}
