package jsondoc

import (
	"errors"
	"math"
	"strconv"

	"github.com/slotd/slotd/internal/rdb"
)

// Each version of RedisJSON's encoding is turned into text, so that one parser checks them all.

var errBadEncoding = errors.New("a value of the module " + moduleName + " is malformed")

// readText returns a document's text, which is valid until the reader's next call.
func readText(r *rdb.Reader) ([]byte, error) {
	if r.Module().Version() == versionTree {
		t := treeReader{Reader: r}
		t.value(0)
		return t.text, t.err
	}
	field, err := r.ExpectModuleField(rdb.FieldString)
	if err == nil && r.Module().Version() == versionCBOR {
		return textOfCBOR(field.Bytes)
	}
	return field.Bytes, err
}

func skipIndexName(r *rdb.Reader) error {
	indexed, err := r.ExpectModuleField(rdb.FieldUnsigned)
	for i := 0; i < 2 && err == nil && indexed.Number > 0; i++ {
		_, err = r.ExpectModuleField(rdb.FieldString)
	}
	return err
}

// The codes that start a value in versionTree.
const (
	treeNull = 1 << iota
	treeString
	treeFloat
	treeInteger
	treeBoolean
	treeObject
	treeArray
	treeMember
)

// treeReader gives zeros after an error, which sticks.
type treeReader struct {
	*rdb.Reader
	text []byte
	err  error
}

func (t *treeReader) require(ok bool, otherwise error) bool {
	if !ok && t.err == nil {
		t.err = otherwise
	}
	return t.err == nil
}

// next takes an integer of either kind, as Redis has written signed ones as both.
func (t *treeReader) next(kind rdb.FieldKind) (field rdb.ModuleField) {
	if t.err == nil {
		field, t.err = t.NextModuleField()
	}
	if !t.require(field.Kind == kind || field.Kind == rdb.FieldSigned && kind == rdb.FieldUnsigned, errBadEncoding) {
		return rdb.ModuleField{}
	}
	return field
}

func (t *treeReader) number() uint64 { return t.next(rdb.FieldUnsigned).Number }

func (t *treeReader) value(depth int) {
	switch code := t.number(); code {
	case treeNull:
		t.text = append(t.text, "null"...)
	case treeString:
		t.text = appendQuoted(t.text, t.next(rdb.FieldString).Bytes)
	case treeFloat:
		n, err := finite(math.Float64frombits(t.next(rdb.FieldFloat64).Number))
		t.require(err == nil, errBadEncoding)
		t.text = n.AppendText(t.text)
	case treeInteger:
		t.text = strconv.AppendInt(t.text, int64(t.number()), 10)
	case treeBoolean:
		t.text = strconv.AppendBool(t.text, string(t.next(rdb.FieldString).Bytes) == "1")
	case treeObject, treeArray:
		if t.require(depth < MaxDepth, ErrTooDeep) {
			t.items(code == treeObject, depth+1)
		}
	default:
		t.require(false, errBadEncoding)
	}
}

func (t *treeReader) items(object bool, depth int) {
	opening, _ := punctuation(object)
	t.text = append(t.text, opening)
	for i, count := uint64(0), t.number(); i < count && t.require(len(t.text) <= maxTextBytes, ErrTooLarge); i++ {
		if i > 0 {
			t.text = append(t.text, ',')
		}
		if object && t.require(t.number() == treeMember, errBadEncoding) {
			t.text = append(appendQuoted(t.text, t.next(rdb.FieldString).Bytes), ':')
		}
		t.value(depth)
	}
	t.text = append(t.text, closing(opening))
}
