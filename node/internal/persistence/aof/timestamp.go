package aof

import (
	"bytes"
	"strconv"
	"strings"
)

// timestampPrefix starts Redis's annotation for the second in which the next commands ran.
const timestampPrefix = "#TS:"

// AppendTimestamp appends that annotation.
func AppendTimestamp(dst []byte, unix int64) []byte {
	return append(strconv.AppendInt(append(dst, timestampPrefix...), unix, 10), "\r\n"...)
}

func parseTimestamp(annotation []byte) (unix int64, ok bool) {
	digits, ok := bytes.CutPrefix(bytes.TrimRight(annotation, "\r\n"), []byte(timestampPrefix))
	unix, err := strconv.ParseInt(string(digits), 10, 64)
	return unix, ok && err == nil
}

// A Timed Replayer is told of each timestamp that is outside a transaction, with its offset in the file.
type Timed interface{ Timestamp(unix, offset int64) }

// writeSecondLocked writes the timestamp that belongs at the written position, if
// there is one. After a short write it goes on from the very byte.
func (a *appender) writeSecondLocked() error {
	if len(a.seconds) > 0 && a.seconds[0].From == a.written.Position() && len(a.timestamp) == 0 {
		a.timestamp, a.seconds = AppendTimestamp(nil, a.seconds[0].Unix), a.seconds[1:]
	}
	if len(a.timestamp) == 0 {
		return nil
	}
	n, err := a.writeFile(a.timestamp)
	a.bytes.Add(int64(n))
	a.timestamp = a.timestamp[n:]
	return err
}

// HasWrites reports whether some whole commands hold more than what a primary adds for its replicas.
func HasWrites(commands []byte) bool {
	for len(commands) > 0 {
		args, size, err := parseRecord(commands, nil)
		if err != nil || len(args) == 0 || size > len(commands) {
			return true
		}
		if name := strings.ToUpper(string(args[0])); name != "PING" && name != "REPLCONF" && name != "SELECT" {
			return true
		}
		commands = commands[size:]
	}
	return false
}
