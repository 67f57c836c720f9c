package snapshot

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/slotd/slotd/internal/indexdefs"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/eviction"
)

// maxAuxFields bounds the auxiliary fields that are kept.
const maxAuxFields = 1024

// Expired says what Load does with keys whose time has passed.
type Expired bool

const (
	// KeepExpired is for data that a journal goes on from, since that may still
	// refer to them.
	KeepExpired Expired = false
	// DropExpired leaves them out, unless the file has a replication ID, which
	// says that a journal may go on from it.
	DropExpired Expired = true
)

// Dataset is a loaded file that is not yet the node's data. It must be
// installed or released.
type Dataset struct {
	Aux Aux
	// How many keys were loaded, and left out for having expired or no elements.
	Keys, ExpiredKeys, EmptyKeys int

	dbs       map[int]*store.DB
	libraries [][]byte
	indexes   indexdefs.Catalog
}

// Load reads a file to its end into new databases, and leaves the node's own
// alone. To interrupt it, make the reader's source fail.
func Load(e *engine.Engine, r *rdb.Reader, expired Expired) (*Dataset, error) {
	return load(e, r, expired, false)
}

// DryRun is Load that keeps no key, so it cannot tell that one occurs twice.
func DryRun(e *engine.Engine, r *rdb.Reader) (*Dataset, error) {
	data, err := load(e, r, KeepExpired, true)
	if err == nil {
		data.Release()
	}
	return data, err
}

func load(e *engine.Engine, r *rdb.Reader, expired Expired, dry bool) (*Dataset, error) {
	cfg := e.Config.Get()
	l := loader{
		Dataset: &Dataset{Aux: Aux{}, dbs: map[int]*store.DB{}},
		store:   e.Store, worker: e.Store.NewWorker(), config: cfg, codecs: e.Types.Codecs(&cfg.Limits),
		reader: r, expired: expired, dry: dry, engine: e, now: e.Clock().Now().UnixMilli(),
	}
	r.PlaceLongStrings(l.placeLongString)
	defer r.PlaceLongStrings(nil)
	defer l.releaseLong()
	for {
		record, err := r.Next()
		if errors.Is(err, io.EOF) {
			return l.Dataset, nil
		}
		if err == nil {
			err = l.add(record)
		}
		if err != nil {
			l.Release()
			return nil, r.Reject(err)
		}
	}
}

// Verify reads a file to its end as Load would, but keeps nothing, so it cannot
// tell that a key occurs twice.
func Verify(registry *types.Registry, r *rdb.Reader, skipped func(what string)) (keys int, err error) {
	codecs := registry.Codecs(&config.Default().Limits)
	for {
		record, err := r.Next()
		if err == nil && record.Kind == rdb.SkippedRecord {
			skipped(string(record.Value))
		} else if err == nil && record.Kind == rdb.KeyRecord {
			if _, err = codecs.Read(r, record.Type); err == nil {
				keys++
			}
		}
		if errors.Is(err, io.EOF) {
			return keys, nil
		}
		if err != nil && !errors.Is(err, types.ErrEmpty) {
			return keys, err
		}
	}
}

// Install makes the dataset the node's data, in place of all that it had, and
// journals nothing. The call is Exclusive.
func (d *Dataset) Install(c *engine.Call) {
	for index := range c.Engine().Store.Databases() {
		if db := d.dbs[index]; db != nil || c.Engine().Store.UsedDB(index) != nil {
			c.ReplaceDB(index, db)
		}
	}
	c.LoadIndexes(d.indexes)
	c.PropagateNothing()
	c.Engine().Libraries, d.dbs = d.libraries, nil
}

// Release frees a dataset, unless it has been installed.
func (d *Dataset) Release() {
	for _, db := range d.dbs {
		db.Release()
	}
	d.dbs = nil
}

type loader struct {
	*Dataset
	store   *store.Store
	worker  *store.Worker
	config  *config.Config
	codecs  *types.Codecs
	reader  *rdb.Reader
	expired Expired
	dry     bool
	now     int64
	engine  *engine.Engine

	db      *store.DB // that of the last key
	dbIndex int
	long    *store.LongValue // the last long string that was read, unless a key has taken it
}

func (l *loader) add(record *rdb.Record) error {
	switch record.Kind {
	case rdb.KeyRecord:
		return l.addKey(record)
	case rdb.LibraryRecord:
		l.libraries = append(l.libraries, bytes.Clone(record.Value))
	case rdb.AuxRecord:
		if string(record.Key) == indexdefs.AuxField {
			entries, err := indexdefs.Decode(string(record.Value))
			l.indexes = l.indexes.Merge(entries)
			return err
		}
		if string(record.Key) == "repl-id" {
			l.expired = KeepExpired
		}
		if len(l.Aux) < maxAuxFields {
			l.Aux[string(record.Key)] = string(record.Value)
		}
	case rdb.SkippedRecord:
		if !l.dry {
			l.engine.Log.Warn("left out a part of the snapshot that slotd has no use for", "part", string(record.Value))
		}
	case rdb.SizeRecord: // tables grow by themselves
	}
	return nil
}

func (l *loader) addKey(record *rdb.Record) error {
	if l.db == nil || record.DB != l.dbIndex {
		if err := l.selectDB(record.DB); err != nil {
			return err
		}
	}
	value, err := l.codecs.Read(l.reader, record.Type)
	if err != nil {
		if !errors.Is(err, types.ErrEmpty) {
			return err
		}
		l.EmptyKeys++
		return nil
	}
	expiresAt := int64(store.NoExpiry)
	if record.ExpireAtMs != rdb.NoExpiry {
		if expiresAt = max(record.ExpireAtMs, 1); expiresAt < l.now && l.expired == DropExpired {
			l.ExpiredKeys++
			return nil
		}
	}
	if l.Keys++; l.dry {
		return nil
	}
	inPlace := l.long != nil && len(value.Bytes) == len(l.long.Bytes()) && &value.Bytes[0] == &l.long.Bytes()[0]
	if !inPlace {
		if err := l.checkRoom(value.Size()); err != nil {
			return err
		}
	}
	key := l.store.Key(record.Key)
	if l.db.Find(key).Exists() {
		return errors.New("the key occurs twice")
	}
	if inPlace {
		value.Bytes, value.Object, l.long = nil, l.long, nil
	}
	l.worker.Insert(l.db, key, value, expiresAt).SetAccess(Access(l.config, l.now, record.IdleSeconds, record.Frequency))
	l.releaseLong()
	return nil
}

func (l *loader) checkRoom(size int) error {
	if err := l.engine.CheckAddresses(size); err != nil {
		return settingsError(err.Error())
	}
	return nil
}

func (l *loader) releaseLong() {
	if l.long != nil {
		l.long.Release()
		l.long = nil
	}
}

// placeLongString has a string read straight into the store. A false length costs
// only addresses, since the store takes memory as it is written.
func (l *loader) placeLongString(length int) ([]byte, error) {
	if l.releaseLong(); !store.IsLong(length) {
		return nil, nil
	}
	if err := l.checkRoom(length); err != nil {
		if l.dry { // the old data is still there, but will not be for the real load
			return nil, nil
		}
		return nil, err
	}
	l.long = l.worker.NewLongValue(length)
	return l.long.Bytes(), nil
}

// settingsError is sound data for which this node's settings have no place.
type settingsError string

func (e settingsError) Error() string { return string(e) }
func (settingsError) Unwrap() error   { return rdb.ErrUnsupported }

func (l *loader) selectDB(index int) error {
	switch {
	case index >= l.store.Databases() && l.config.ClusterEnabled:
		return settingsError(fmt.Sprintf("it is in database %d: set cluster-databases to at least %d", index, index+1))
	case index >= l.store.Databases():
		return settingsError(fmt.Sprintf("it is in database %d: set databases to at least %d", index, index+1))
	case l.dbs[index] == nil:
		l.dbs[index] = l.store.NewDB()
	}
	l.db, l.dbIndex = l.dbs[index], index
	return nil
}

// Access returns the access bits of a key with the given idle time and
// frequency, either of which may be rdb.Unknown. The policy uses just one.
func Access(cfg *config.Config, now, idleSeconds, frequency int64) uint32 {
	// The clock of the access bits wraps after 199 days.
	const maxIdleSeconds = 180 * 24 * 3600
	switch lfu := cfg.MaxMemoryPolicy.LFU(); {
	case lfu && frequency != rdb.Unknown:
		return eviction.AccessWithFrequency(uint8(frequency), now)
	case !lfu && idleSeconds != rdb.Unknown:
		return eviction.AccessAt(now - 1000*min(idleSeconds, maxIdleSeconds))
	}
	return eviction.InitialAccess(cfg, now)
}
