package lua

import "github.com/slotd/slotd/internal/lua/numeral"

// characters holds every string of one byte, which then need no allocation.
var characters = func() string {
	all := make([]byte, 256)
	for i := range all {
		all[i] = byte(i)
	}
	return string(all)
}()

// A run's first short strings lie in a buffer that the next run uses again, so that a short program allocates none.
const scratchBytes, maxScratchString = 4096, 512

// stringRoom counts a string, and returns the bytes for it.
func (s *State) stringRoom(length int) []byte {
	if length > MaxStringBytes {
		Abort(ErrMemory)
	}
	s.Charge(length + stringBytes)
	if start, end := s.scratchUsed, s.scratchUsed+length; end <= scratchBytes && length <= maxScratchString && !s.Persistent {
		s.scratchUsed = end
		return s.scratch[start:end:end]
	}
	return make([]byte, length)
}

// NewString returns a copy of a text. A part of a longer string must be copied, or it would keep the whole alive uncounted.
func (s *State) NewString(text string) Value {
	if len(text) == 1 {
		return String(characters[text[0]:][:1])
	}
	data := s.stringRoom(len(text))
	copy(data, text)
	return String(frozen(data))
}

// NewBytes is NewString for bytes.
func (s *State) NewBytes(data []byte) Value { return s.NewString(frozen(data)) }

// FillString returns a string of a length, all of whose bytes fill writes and does not keep.
func (s *State) FillString(length int, fill func([]byte)) Value {
	data := s.stringRoom(length)
	fill(data)
	return String(frozen(data))
}

// Builder makes a string of unknown length, at the end of a buffer that the State counts and
// reuses. Builders nest: one that starts later is finished before an earlier one goes on.
type Builder struct {
	state *State
	start int
}

// NewBuilder starts a string.
func (s *State) NewBuilder() Builder { return Builder{s, len(s.buffer)} }

// Room returns the buffer with room for n more bytes. The caller appends to it, and gives it to Commit.
func (b Builder) Room(n int) []byte {
	s := b.state
	if n > cap(s.buffer)-len(s.buffer) {
		s.growBuffer(n)
	}
	return s.buffer
}

// Commit takes what has been appended to the result of Room.
func (b Builder) Commit(buffer []byte) { b.state.buffer = buffer }

func (s *State) growBuffer(n int) {
	room := max(len(s.buffer)+n, cap(s.buffer)+cap(s.buffer)/2, 256)
	s.Charge(room - cap(s.buffer))
	s.Step(1)
	s.buffer = append(make([]byte, 0, room), s.buffer...)
}

// Add appends a text.
func (b Builder) Add(text string) {
	b.Room(len(text))
	b.state.buffer = append(b.state.buffer, text...)
}

// AddByte appends a byte.
func (b Builder) AddByte(c byte) {
	b.Room(1)
	b.state.buffer = append(b.state.buffer, c)
}

// AddValue appends a string or a number.
func (b Builder) AddValue(v Value) {
	if v.IsNumber() {
		b.Commit(numeral.Append(b.Room(maxNumberBytes), v.Float()))
	} else {
		b.Add(v.Text())
	}
}

// Len returns the length so far.
func (b Builder) Len() int { return len(b.state.buffer) - b.start }

// Finish returns the string.
func (b Builder) Finish() Value {
	s := b.state
	data := s.buffer[b.start:]
	if s.buffer = s.buffer[:b.start]; b.start == 0 && cap(s.buffer) > maxKeptBytes {
		s.buffer = nil // so that a long string counts once
	}
	return s.NewBytes(data)
}

// join concatenates strings and numbers.
func (s *State) join(parts []Value) Value {
	length, hasNumbers := 0, false
	for _, part := range parts {
		length, hasNumbers = length+len(part.Text()), hasNumbers || part.IsNumber()
	}
	if hasNumbers {
		b := s.NewBuilder()
		b.Room(length + maxNumberBytes)
		for _, part := range parts {
			b.AddValue(part)
		}
		return b.Finish()
	}
	data := s.stringRoom(length)[:0]
	for _, part := range parts {
		data = append(data, part.text()...)
	}
	return String(frozen(data))
}
