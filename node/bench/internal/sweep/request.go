package sweep

import (
	"fmt"
	"strconv"
	"strings"
)

// Request returns the nth request of a batch. payload is the DUMP of DumpedKey.
func (c Case) Request(n int, payload string) []string {
	// A batch visits each key's elements in a scattered order, and none twice.
	const scatter = 7919
	key, turn := n%c.Size.Keys, n/c.Size.Keys
	i := (turn*scatter + key*5 + c.Size.Elements/2) % c.Size.Elements
	request := make([]string, len(c.words))
	for w, word := range c.words {
		prefix, name, _ := strings.Cut(word, "$")
		switch name {
		case "":
			request[w] = word
			continue
		case "new": // a key that is missing
			word = keyName(name, n)
		case "member":
			word = c.member(i)
		case "other":
			word = c.member((i + 3) % c.Size.Elements)
		case "stranger": // in no collection
			word = c.member(2*c.Size.Elements + turn)
		case "value":
			word = c.value(i + 1)
		case "text": // as long as the strings
			word = c.text(i)
		case "index":
			word = strconv.Itoa(i)
		case "score":
			word = c.score(i)
		case "id":
			word = entryID(i)
		case "longitude":
			word, _ = position(i)
		case "latitude":
			_, word = position(i)
		default: // a fixture, or $result, a key to store into
			if word = keyName(name, key); strings.HasPrefix(name, "dump:") {
				word = payload
			}
		}
		request[w] = prefix + word
	}
	return request
}

func keyName(fixture string, n int) string { return fixture + ":" + strconv.Itoa(n) }

// shuffle maps the numbers below a million onto each other.
func shuffle(i int) int { return i * 387_743 % 1_000_003 }

func (c Case) member(i int) string {
	if c.Integers {
		return strconv.Itoa(shuffle(i))
	}
	return "member:" + strconv.Itoa(shuffle(i))
}

func (c Case) value(i int) string {
	if c.Integers {
		return strconv.Itoa(shuffle(i) / 10)
	}
	return "some value " + strconv.Itoa(shuffle(i))
}

func (c Case) score(i int) string {
	if c.Integers {
		return strconv.Itoa(shuffle(shuffle(i)))
	}
	return strconv.FormatFloat(float64(shuffle(shuffle(i)))/7, 'f', -1, 64)
}

// text returns words that compress about as well as prose.
func (c Case) text(seed int) string {
	var text []byte
	for i := seed; len(text) < min(c.Size.StringBytes, 64<<10); i++ {
		text = append(strconv.AppendInt(text, int64(shuffle(shuffle(i)%500)), 36), ' ')
	}
	return strings.Repeat(string(text), c.Size.StringBytes/len(text)+1)[:c.Size.StringBytes]
}

func entryID(i int) string { return fmt.Sprintf("%d-%d", 1_700_000_000_000+i/2*3, i%2) }

// position returns a point in a square of about 150 km.
func position(i int) (longitude, latitude string) {
	return fmt.Sprintf("%.6f", 10+float64(shuffle(i))/500_000), fmt.Sprintf("%.6f", 48+float64(shuffle(i*i%999_983))/750_000)
}
