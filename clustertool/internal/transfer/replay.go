package transfer

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/slots"
)

// replayer turns one primary's replicated commands into writes to a cluster.
type replayer struct {
	out        *sink
	source     *conn // for asking where a command has its keys
	owned      slots.Set
	standalone bool

	layouts map[string]keyLayout
	db      int
}

// keyLayout is where a command has its keys. With a first of 0, that depends on
// the arguments.
type keyLayout struct{ first, last, step int }

// replay applies a command, and reports whether a client must have sent it: a
// source also deletes by itself, as keys and fields expire.
func (r *replayer) replay(args []string) (byClient bool, err error) {
	name := strings.ToUpper(args[0])
	switch name {
	case "PING", "REPLCONF", "PUBLISH", "SPUBLISH", "SCRIPT":
		return false, nil
	case "MULTI", "EXEC": // nobody reads the cluster yet, and the keys may be in different slots
		return false, nil
	case "SELECT":
		r.db, err = strconv.Atoi(args[len(args)-1])
		return false, err
	case "FUNCTION": // the libraries are copied at the cut-over
		return true, nil
	}
	if strings.HasPrefix(strings.TrimPrefix(name, "_"), "FT.") { // and so are the search indexes
		return true, nil
	}
	if name != "FLUSHALL" {
		if err := r.out.use(r.db); err != nil {
			return true, err
		}
	}
	if (name == "FLUSHALL" || name == "FLUSHDB") && r.standalone {
		if err := r.out.flush(); err != nil {
			return true, err
		}
		_, err := r.out.everywhere(name, "ASYNC")
		return true, err
	}

	positions, err := r.keyPositions(name, args)
	if err != nil {
		return true, err
	}
	if len(positions) == 0 {
		return true, fmt.Errorf("it ran %.40s, which cannot be repeated on a cluster", name)
	}
	if name == "RESTORE-ASKING" || !r.owned.Has(slotOf(args[positions[0]])) {
		return true, errors.New("its cluster is moving slots: let that finish, and import again")
	}
	args, receipt := cutReceipt(name, args)
	if receipt != nil {
		return true, errors.Join(r.route(name, args, positions), r.out.write(request{args[1], receipt}))
	}
	postponeIn(name, args)
	if done, err := r.out.replayUntimed(name, args); done {
		return true, err
	}
	return name != "DEL" && name != "UNLINK" && name != "HDEL", r.route(name, args, positions)
}

func (r *replayer) route(name string, args []string, positions []int) error {
	first := args[positions[0]]
	if !slices.ContainsFunc(positions[1:], func(at int) bool { return slotOf(args[at]) != slotOf(first) }) {
		return r.out.write(request{first, args})
	}
	if name == "COPY" {
		return r.copyAcrossSlots(args)
	}
	for _, at := range positions {
		var single request
		switch name {
		case "DEL", "UNLINK":
			single = keyRequest(name, args[at])
		case "MSET", "MSETNX": // the latter is replicated only if it set them all
			single = keyRequest("SET", args[at], args[at+1])
		default:
			return r.runAcrossSlots(args, positions)
		}
		if err := r.out.write(single); err != nil {
			return err
		}
	}
	return nil
}

// runAcrossSlots runs a standalone source's command, such as RENAME, whose keys
// are in different slots: on copies of them in one slot, which are then moved back.
func (r *replayer) runAcrossSlots(args []string, positions []int) error {
	var keys, copies []string
	for _, at := range positions {
		i := slices.Index(keys, args[at])
		if i < 0 {
			i = len(keys)
			keys, copies = append(keys, args[at]), append(copies, "{clustertool-import}"+strconv.Itoa(i))
		}
		args[at] = copies[i]
	}
	if err := r.moveKeys(keys, copies); err != nil {
		return err
	}
	if err := r.out.write(request{copies[0], args}); err != nil {
		return err
	}
	return r.moveKeys(copies, keys)
}

// copyAcrossSlots repeats a COPY, which is replicated only if it has succeeded.
func (r *replayer) copyAcrossSlots(args []string) error {
	db := r.db
	for i := 3; i+1 < len(args); i++ {
		if strings.EqualFold(args[i], "DB") {
			db, _ = strconv.Atoi(args[i+1])
		}
	}
	if err := r.out.flush(); err != nil {
		return err
	}
	replies, err := r.out.do([]request{keyRequest("DUMP", args[1]), keyRequest("PEXPIRETIME", args[1])})
	if err != nil {
		return err
	}
	return errors.Join(r.out.use(db), r.out.copyDump(args[2], replies[0], replies[1].Int))
}

func (r *replayer) moveKeys(from, to []string) error {
	if err := r.out.flush(); err != nil {
		return err
	}
	for i, key := range from {
		replies, err := r.out.do([]request{keyRequest("DUMP", key), keyRequest("PEXPIRETIME", key), keyRequest("UNLINK", key)})
		if err == nil && replies[0].Kind != resp.Null {
			err = r.out.write(keyRequest("RESTORE", to[i], strconv.FormatInt(max(0, replies[1].Int), 10), replies[0].Text, "ABSTTL"))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *replayer) keyPositions(name string, args []string) (positions []int, err error) {
	layout, known := r.layouts[name]
	if !known {
		if layout, err = r.askLayout(name); err != nil {
			return nil, err
		}
		r.layouts[name] = layout
	}
	if layout.first == 0 {
		return r.askPositions(args)
	}
	if layout.last < 0 {
		layout.last += len(args)
	}
	for at := layout.first; at <= layout.last && at+layout.step <= len(args); at += layout.step {
		positions = append(positions, at)
	}
	return positions, nil
}

func (r *replayer) askLayout(name string) (keyLayout, error) {
	const flags, first, last, step = 2, 3, 4, 5
	reply, err := r.source.call("COMMAND", "INFO", name)
	if err != nil {
		return keyLayout{}, err
	}
	if len(reply.Elements) != 1 || len(reply.Elements[0].Elements) <= step {
		return keyLayout{}, fmt.Errorf("it ran %.40q, which it cannot describe", name)
	}
	row := reply.Elements[0].Elements
	if slices.Contains(texts(row[flags]), "movablekeys") || row[first].Int < 1 || row[step].Int < 1 {
		return keyLayout{}, nil
	}
	return keyLayout{int(row[first].Int), int(row[last].Int), int(row[step].Int)}, nil
}

// askPositions has the source name the keys. Where a key's name also occurs as
// another argument, altering that one shows whether it is the key.
func (r *replayer) askPositions(args []string) (positions []int, err error) {
	keysOf := func(args []string) ([]string, error) {
		reply, err := r.source.call(append([]string{"COMMAND", "GETKEYS"}, args...)...)
		if reply.Kind == resp.Error {
			return nil, nil // it has none
		}
		return texts(reply), err
	}
	keys, err := keysOf(args)
	for at := 1; at < len(args) && err == nil; at++ {
		if slices.Contains(keys, args[at]) {
			positions = append(positions, at)
		}
	}
	if len(positions) == len(keys) {
		return positions, err
	}
	positions = slices.DeleteFunc(positions, func(at int) bool {
		probe := slices.Clone(args)
		probe[at] += "\x00probe"
		found, probeErr := keysOf(probe)
		err = errors.Join(err, probeErr)
		return !slices.Contains(found, probe[at])
	})
	return positions, err
}
