package config

import (
	"errors"
	"fmt"
	"strings"
)

var errNUL = errors.New("a path cannot contain a NUL byte")

var path = checkedText("path", func(text string) error {
	if strings.Contains(text, "\x00") {
		return errNUL
	}
	return nil
})

// fileName takes a name that cannot lead out of dir.
func fileName(setting, noun string) codec[string] {
	return checkedText("name", func(text string) error {
		switch {
		case text == "":
			return fmt.Errorf("%s can't be empty", setting)
		case strings.Contains(text, "\x00"):
			return errNUL
		case strings.ContainsAny(text, `/\`) || text == "." || text == "..":
			return fmt.Errorf("%s can't be a path, just a %s", setting, noun)
		}
		return nil
	})
}
