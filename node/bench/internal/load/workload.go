//go:build linux

// Package load drives a server from one thread and checks every byte of every
// reply. It builds each connection's batch once and then only rewrites the key
// numbers in it, so that it costs far less than the server it measures.
package load

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/slotd/slotd/internal/resp"
)

// Number stands, in a command and its reply, for the digits of a key number.
const Number = "############"

// Workload is a command to repeat with changing key numbers.
type Workload struct {
	Command []string
	Then    [][]string // further commands of the same request
	Reply   string     // in RESP, exactly
	Keys    uint64     // the numbers run from 0 to Keys-1
	Fill    bool       // use each number once, in order, rather than at random without end
}

// Key is the 16-byte key of the string workloads.
const Key = "key:" + Number

// Set writes values that begin with their key's number.
func Set(keys uint64, valueBytes int) Workload {
	return Workload{Command: []string{"SET", Key, value(valueBytes)}, Reply: "+OK\r\n", Keys: keys}
}

// Get expects the values that Set writes.
func Get(keys uint64, valueBytes int) Workload {
	return Workload{Command: []string{"GET", Key}, Reply: bulk(value(valueBytes)), Keys: keys}
}

// Once returns the workload that uses each of w's numbers once.
func (w Workload) Once() Workload {
	w.Fill = true
	return w
}

// value pads with random letters, which a snapshot cannot compress away.
func value(size int) string {
	const letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
	random := rand.New(rand.NewPCG(1, 1))
	text := []byte(Number)
	for len(text) < size {
		text = append(text, letters[random.IntN(len(letters))])
	}
	return string(text)
}

func bulk(s string) string {
	return fmt.Sprintf("$%d\r\n%s\r\n", len(s), s)
}

// Request returns one request in RESP, with Number still in it.
func (w Workload) Request() string {
	text := resp.AppendCommand(nil, w.Command...)
	for _, command := range w.Then {
		text = resp.AppendCommand(text, command...)
	}
	return string(text)
}

// batch is a run of copies of one message.
type batch struct {
	bytes  []byte
	stride int   // the length of a message
	holes  []int // where Number occurs in a message
}

// newBatch leaves room to append spare bytes.
func newBatch(message string, copies, spare int) batch {
	b := batch{bytes: slices.Grow(bytes.Repeat([]byte(message), copies), spare), stride: len(message)}
	for at := 0; at+len(Number) <= len(message); at++ {
		if message[at:at+len(Number)] == Number {
			b.holes = append(b.holes, at)
			at += len(Number) - 1
		}
	}
	return b
}

func (b *batch) setNumber(message int, digits *[len(Number)]byte) {
	for _, hole := range b.holes {
		*(*[len(Number)]byte)(b.bytes[message*b.stride+hole:]) = *digits
	}
}

func formatNumber(digits *[len(Number)]byte, n uint64) {
	for i := len(digits) - 2; i >= 0; i -= 2 {
		pair := byte(n % 100)
		digits[i], digits[i+1] = '0'+pair/10, '0'+pair%10
		n /= 100
	}
}
