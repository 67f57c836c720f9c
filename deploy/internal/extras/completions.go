package main

import (
	"fmt"
	"regexp"
	"strings"
)

func (r *release) writeCompletions() {
	r.write("completions/bash/clustertool", r.ask("clustertool", "completion", "bash"))
	r.write("completions/zsh/_clustertool", r.ask("clustertool", "completion", "zsh"))
	r.write("completions/fish/clustertool.fish", r.ask("clustertool", "completion", "fish"))

	words := "check probe --help --version --sentinel"
	for _, match := range regexp.MustCompile(`(?m)^  (--[-a-z0-9]+)`).FindAllStringSubmatch(r.ask("slotd", "--help", "settings"), -1) {
		words += " " + match[1]
	}
	r.write("completions/bash/slotd", fmt.Sprintf("complete -o default -W '%s' slotd\n", words))
	r.write("completions/zsh/_slotd", fmt.Sprintf("#compdef slotd\ncompadd -- %s\n_files\n", words))
	fish := "complete -c slotd -n __fish_use_subcommand -a 'check probe'\n"
	for _, word := range strings.Fields(words)[2:] {
		fish += "complete -c slotd -l " + word[2:] + "\n"
	}
	r.write("completions/fish/slotd.fish", fish)
}
