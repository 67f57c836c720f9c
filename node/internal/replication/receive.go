package replication

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/persistence/snapshot"
)

// A snapshot comes after "$<length>" or, if the primary does not know that yet,
// between "$EOF:<mark>" and the mark.
const (
	markPrefix = "$EOF:"
	markLength = idLength
)

// receiveSnapshot replaces the data with a snapshot, once that has arrived whole.
// It returns the stream that follows.
func (l *link) receiveSnapshot(in *bufio.Reader, out io.Writer, offer offer) (stream io.Reader, err error) {
	l.transferSize.Store(-1)
	l.transferred.Store(0)
	l.setState(linkSyncing, nil)
	l.log.Info("receiving a full sync", "primary", l.primary.String(), "offset", offer.offset)
	l.owesSetAside = l.wouldLoseWrites(offer)
	if err := l.setAsideIfDue(); err != nil {
		return nil, err
	}
	started, budget := time.Now(), l.syncBudget()
	var keys int
	if l.shouldStage(budget) {
		stream, keys, err = l.receiveStaged(in, out, offer)
	} else {
		stream, keys, err = l.receiveBeside(in, offer, budget)
	}
	if err == nil {
		l.staging = stageIfLarge
		l.log.Info("the full sync is complete", "keys", keys, "bytes", l.transferred.Load(), "took", time.Since(started),
			"redis", "MASTER <-> REPLICA sync: Finished with success")
	}
	return stream, err
}

// receiveBeside loads a snapshot beside the node's data, and then swaps the two.
func (l *link) receiveBeside(in *bufio.Reader, offer offer, budget int64) (stream io.Reader, keys int, _ error) {
	limited := &budgetedReader{engine: l.engine, budget: budget}
	data, stream, err := l.readSnapshot(in, limited.of, func(r *rdb.Reader) (*snapshot.Dataset, error) {
		return snapshot.Load(l.engine, r, snapshot.KeepExpired)
	})
	if limited.budget = 0; limited.exceeded {
		l.staging = stageAlways
	}
	if err != nil {
		return nil, 0, unchanged(err)
	}
	defer data.Release()
	db, err := l.streamDB(data.Aux)
	if err != nil {
		return nil, 0, err
	}
	return stream, data.Keys, l.change(func(c *engine.Call) { l.adopt(c, data, offer, db) })
}

func unchanged(cause error) error {
	return fmt.Errorf("the full sync failed, and the data is unchanged: %w", cause)
}

// adopt makes data the node's, at the offer's place in its history. The call is Exclusive.
func (l *link) adopt(c *engine.Call, data *snapshot.Dataset, offer offer, db int) {
	l.disk.DataReplaced()
	data.Install(c)
	l.locked(func() {
		l.dropReplicasLocked(errHistoryChanged)
		l.journal.Reset(offer.offset, db)
		l.startHistoryLocked(history{id: offer.id, shared: true, tracked: true})
		l.acceptTermsLocked(offer)
	})
	l.unreadable = false
}

// readSnapshot has load read the transfer through wrap, and checks its end.
func (l *link) readSnapshot(
	in *bufio.Reader, wrap func(io.Reader) io.Reader, load func(*rdb.Reader) (*snapshot.Dataset, error),
) (_ *snapshot.Dataset, stream io.Reader, _ error) {
	header, err := readLine(in)
	if err != nil {
		return nil, nil, err
	}
	mark, length, err := parseTransferHeader(header)
	if err != nil {
		return nil, nil, err
	}
	l.transferSize.Store(length)
	var source io.Reader = countingReader{in, &l.transferred}
	if mark == "" {
		source = io.LimitReader(source, length)
	}
	file, err := rdb.NewReader(wrap(source))
	if err != nil {
		return nil, nil, err
	}
	data, err := load(file)
	if err != nil {
		return nil, nil, err
	}
	if stream = in; mark != "" {
		stream = file.Rest()
		err = readMark(stream, mark)
	} else if file.Offset() != length {
		err = fmt.Errorf("the snapshot ends after %d of its %d bytes", file.Offset(), length)
	}
	if err != nil {
		data.Release()
		return nil, nil, err
	}
	return data, stream, nil
}

// parseTransferHeader returns a mark and -1, or no mark and a length.
func parseTransferHeader(header string) (mark string, length int64, _ error) {
	if mark, found := strings.CutPrefix(header, markPrefix); found && len(mark) == markLength {
		return mark, -1, nil
	}
	if length, err := strconv.ParseUint(header[1:], 10, 63); err == nil && header[0] == '$' {
		return "", int64(length), nil
	}
	return "", 0, fmt.Errorf("the primary sent %.200q in place of a snapshot", header)
}

func readMark(stream io.Reader, mark string) error {
	var found [markLength]byte
	if _, err := io.ReadFull(stream, found[:]); err != nil {
		return fmt.Errorf("the snapshot lacks its end mark: %w", err)
	}
	if string(found[:]) != mark {
		return errors.New("the snapshot's end mark is wrong")
	}
	return nil
}
