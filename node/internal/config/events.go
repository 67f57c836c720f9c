package config

import (
	"errors"
	"strings"
)

// KeyspaceEvents is the set of classes in notify-keyspace-events.
type KeyspaceEvents uint16

// The event classes and the two kinds of channel, in the order of eventLetters.
const (
	NotifyGeneric KeyspaceEvents = 1 << iota
	NotifyString
	NotifyList
	NotifySet
	NotifyHash
	NotifySortedSet
	NotifyExpired
	NotifyEvicted
	NotifyStream
	NotifyModule
	NotifyNew
	NotifyOverwritten
	NotifyTypeChanged
	NotifyKeyspace
	NotifyKeyevent
	NotifyKeyMiss

	// NotifyAll is the letter A: every class but key misses and new, overwritten and retyped keys.
	NotifyAll = NotifyNew - 1
)

const eventLetters = "g$lshzxetdnocKEm"

// Wants reports whether events of the class are published on some channel.
func (e KeyspaceEvents) Wants(class KeyspaceEvents) bool {
	return e&class != 0 && e&(NotifyKeyspace|NotifyKeyevent) != 0
}

var keyspaceEvents = codec[KeyspaceEvents]{
	syntax: "letters of `Ag$lshzxetdnocKEm`",
	parse: func(dst *KeyspaceEvents, text string) error {
		var events KeyspaceEvents
		for _, letter := range text {
			if letter == 'A' {
				events |= NotifyAll
				continue
			}
			bit := strings.IndexRune(eventLetters, letter)
			if bit < 0 {
				return errors.New("Invalid event class character. Use 'Ag$lshzxeKEtmdnoc'.")
			}
			events |= 1 << bit
		}
		*dst = events
		return nil
	},
	format: func(events KeyspaceEvents) string {
		var text []byte
		if events&NotifyAll == NotifyAll {
			text = append(text, 'A')
			events &^= NotifyAll
		}
		for bit := range len(eventLetters) {
			if events&(1<<bit) != 0 {
				text = append(text, eventLetters[bit])
			}
		}
		return string(text)
	},
}
