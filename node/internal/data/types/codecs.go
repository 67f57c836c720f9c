package types

import "github.com/slotd/slotd/internal/rdb"

// Codecs converts values of every registered type, one at a time. A value of
// any other kind gives an UnknownKindError.
type Codecs struct {
	registry *Registry
	limits   *Limits
	byKind   []Codec // each made on first use
	payloads rdb.Payloads
	// large says that a codec may still point to an object, or to more than maxKeptBytes.
	large bool
}

// Codecs returns codecs whose values are packed up to limits.
func (r *Registry) Codecs(limits *Limits) *Codecs {
	return &Codecs{registry: r, limits: limits, byKind: make([]Codec, len(r.byKind))}
}

// maxKeptBytes is the size of the largest value that leaves its buffers to the next.
const maxKeptBytes = 64 << 10

// Release lets go of what large payloads have left behind, so that codecs which
// only make and parse payloads can be kept while idle.
func (c *Codecs) Release() {
	if c.payloads.Release(); c.large {
		clear(c.byKind)
		c.large = false
	}
}

// Limits returns the limits that the codecs were made with.
func (c *Codecs) Limits() *Limits { return c.limits }

func (c *Codecs) note(v Value) { c.large = c.large || v.Object != nil || len(v.Bytes) > maxKeptBytes }

func (c *Codecs) of(d *Descriptor) Codec {
	if c.byKind[d.Kind] == nil {
		c.byKind[d.Kind] = d.NewCodec(c.limits)
	}
	return c.byKind[d.Kind]
}

// Read returns the reader's current value, which is of type t. Its Bytes are
// valid until the next call of the codecs or the reader.
func (c *Codecs) Read(r *rdb.Reader, t rdb.Type) (Value, error) {
	d, err := c.registry.reader(t, r.Module())
	if err != nil {
		return Value{}, r.Reject(err)
	}
	if t != rdb.Module {
		return c.of(d).Read(r)
	}
	v, err := c.of(d).Read(r)
	if err != nil {
		return Value{}, r.Reject(err)
	}
	_, err = r.ExpectModuleField(rdb.FieldEnd)
	return v, err
}

// WriteKey writes a key and its value to a file. An error of the output stays in w.
func (c *Codecs) WriteKey(w *rdb.Writer, db int, key []byte, v Value, expireAtMs int64) error {
	d, err := c.registry.Of(v.Kind)
	if err != nil {
		return err
	}
	w.Key(db, key, d.rdbOf(v), expireAtMs)
	c.write(w, d, v)
	return nil
}

func (c *Codecs) write(w *rdb.Writer, d *Descriptor, v Value) {
	if d.RDB != rdb.Module {
		c.of(d).Write(w, v)
		return
	}
	w.StartModule(d.Modules[0])
	c.of(d).Write(w, v)
	w.EndModule()
}

// AppendPayload appends v as DUMP gives it.
func (c *Codecs) AppendPayload(dst []byte, v Value, compress bool) ([]byte, error) {
	d, err := c.registry.Of(v.Kind)
	if err != nil {
		return dst, err
	}
	c.note(v)
	return c.payloads.Append(dst, d.rdbOf(v), compress, func(w *rdb.Writer) { c.write(w, d, v) })
}

// ParsePayload returns the value in what DUMP gave. Its Bytes are valid until
// the next call of the codecs, and while the payload is.
func (c *Codecs) ParsePayload(payload []byte) (Value, error) {
	r, t, err := c.payloads.Open(payload)
	if err != nil {
		return Value{}, err
	}
	v, err := c.Read(r, t)
	c.large = c.large || err != nil
	c.note(v)
	return v, err
}

// Rebuild writes commands that make v on a missing key.
func (c *Codecs) Rebuild(w CommandWriter, v Value) error {
	d, err := c.registry.Of(v.Kind)
	if err == nil {
		c.of(d).Rebuild(w, v)
	}
	return err
}

// Digest adds the type and the content of v to a digest.
func (c *Codecs) Digest(digest *Digest, v Value) error {
	d, err := c.registry.Of(v.Kind)
	if err == nil {
		digest.ChainNumber(int(d.RDB))
		c.of(d).Digest(digest, v)
	}
	return err
}
