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

// receiveSnapshot loads a snapshot beside the node's data, and swaps the two
// only once it is whole. It returns the stream that follows.
func (l *link) receiveSnapshot(in *bufio.Reader, offer offer) (io.Reader, error) {
	l.transferSize.Store(-1)
	l.transferred.Store(0)
	l.setState(linkSyncing, nil)
	l.log.Info("receiving a full sync", "primary", l.primary.String(), "offset", offer.offset)
	l.owesSetAside = l.wouldLoseWrites(offer)
	if err := l.setAsideIfDue(); err != nil {
		return nil, err
	}
	started := time.Now()
	data, stream, err := l.load(in)
	if err != nil {
		return nil, fmt.Errorf("the full sync failed, and the data is unchanged: %w", err)
	}
	defer data.Release()
	db, err := l.streamDB(data.Aux)
	if err != nil {
		return nil, err
	}
	err = l.change(func(c *engine.Call) {
		l.disk.DataReplaced()
		data.Install(c)
		l.locked(func() {
			l.dropReplicasLocked(errHistoryChanged)
			l.journal.Reset(offer.offset, db)
			l.startHistoryLocked(history{id: offer.id, shared: true, tracked: true})
			l.acceptTermsLocked(offer)
		})
		l.unreadable = false
		l.log.Info("the full sync is complete", "keys", data.Keys, "bytes", l.transferred.Load(), "took", time.Since(started))
	})
	return stream, err
}

func (l *link) load(in *bufio.Reader) (_ *snapshot.Dataset, stream io.Reader, _ error) {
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
	file, err := rdb.NewReader(source)
	if err != nil {
		return nil, nil, err
	}
	data, err := snapshot.Load(l.engine, file, snapshot.KeepExpired)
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
