package archive

import (
	"bytes"
	"errors"
	"math"

	"github.com/slotd/slotd/internal/following"
	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/internal/resp"
)

// Position is a place in a shard's journal, with all that a reader must know to go on from there.
type Position struct {
	Shard string `json:"shard"`
	// Track changes wherever the journal that has been read is not unbroken.
	Track string `json:"track"`
	following.Place
	DB int `json:"db,omitempty"`
	// UnixMs, Moving and Claim are what the stamps have said.
	UnixMs int64  `json:"time,omitempty"`
	Moving bool   `json:"moving,omitempty"`
	Claim  string `json:"claim,omitempty"`
	// Untimed says that the next write's time is only known to be later than UnixMs. Blind says that there has been such a write.
	Untimed bool `json:"untimed,omitempty"`
	Blind   bool `json:"blind,omitempty"`
	// WroteAt is the offset after the last write, and CutAt that after the last stamp that a restore may start from.
	WroteAt int64 `json:"wrote_at,omitempty"`
	CutAt   int64 `json:"cut_at,omitempty"`
}

// Entry is one command of a journal. It points into the bytes that it was parsed from.
type Entry struct {
	Raw  []byte
	Args [][]byte
	// An entry that is neither a stamp nor a write is one such as MULTI or PUBLISH.
	IsStamp, IsWrite bool
	Stamp            following.Stamp
}

// Is reports whether the entry runs a command, whose name is given in upper case.
func (e *Entry) Is(name string) bool {
	return len(e.Args[0]) == len(name) && bytes.EqualFold(e.Args[0], []byte(name))
}

// Parser splits a journal into entries.
type Parser struct {
	Entry
	parser resp.Parser
}

// Parse reads the first entry of input, and reports whether all of it is there.
// If not, the next call must be given the same bytes with more after them.
func (p *Parser) Parse(input []byte) (whole bool, err error) {
	p.parser.MaxBulk = math.MaxInt
	var length int
	if p.Args, length, err = p.parser.Parse(input, p.Args[:0]); length == 0 {
		return false, err
	} else if len(p.Args) == 0 {
		return false, errors.New("the journal holds something other than a command")
	}
	p.Raw = input[:length]
	p.Stamp, p.IsStamp = following.ParseStamp(p.Raw)
	p.IsWrite = !(p.IsStamp || p.Is("PING") || p.Is("SELECT") || p.Is("MULTI") || p.Is("EXEC") ||
		p.Is("REPLCONF") || p.Is("PUBLISH") || p.Is("SPUBLISH") || p.Is("SCRIPT"))
	return true, nil
}

// Pass moves the position past the entry that comes next.
func (p *Position) Pass(e *Entry) {
	switch p.Offset += int64(len(e.Raw)); {
	case e.IsWrite:
		p.WroteAt, p.Blind = p.Offset, p.Untimed
	case e.IsStamp:
		p.UnixMs, p.Moving, p.Untimed, p.Blind = e.Stamp.UnixMs, e.Stamp.Kind == following.Move, e.Stamp.Kind == following.Off, false
		switch e.Stamp.Kind {
		case following.Slots:
			p.Claim = e.Stamp.Text
		case following.Cut, following.Empty:
			p.CutAt = p.Offset
		default:
		}
	case e.Is("SELECT") && len(e.Args) == 2:
		db, _ := number.ParseInt(e.Args[1])
		p.DB = int(db)
	}
}

// Event is a stamp that a restore must know of before it reads the journal.
type Event struct {
	// Offset is that after the stamp.
	Offset int64          `json:"offset"`
	UnixMs int64          `json:"time"`
	Kind   following.Kind `json:"kind"`
	Text   string         `json:"text,omitempty"`
	// BlindFromMs is for the kind Off: since then there have been writes without a time.
	BlindFromMs int64 `json:"blind_from,omitempty"`
}

// Run is some whole entries of one shard's journal.
type Run struct {
	From, To Position
	Data     []byte
	Events   []Event
	// LastMs is the time of the last stamp, or 0 if there is none.
	LastMs int64
}

// Add extends the run, though not its Data, by the entry that comes next.
func (r *Run) Add(e *Entry) {
	blind, before := r.To.Blind, r.To.UnixMs
	if r.To.Pass(e); !e.IsStamp {
		return
	}
	if r.LastMs = e.Stamp.UnixMs; blind {
		r.Events = append(r.Events, Event{Offset: r.To.Offset, UnixMs: r.LastMs, Kind: following.Off, BlindFromMs: before})
	}
	if kind := e.Stamp.Kind; kind == following.Slots || kind == following.Cut || kind == following.Empty {
		r.Events = append(r.Events, Event{Offset: r.To.Offset, UnixMs: r.LastMs, Kind: kind, Text: e.Stamp.Text})
	}
}
