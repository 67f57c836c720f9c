package transfer

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/slotd/slotd/clustertool/internal/admin"
)

// selectRequest is the one request that goes to every server.
func selectRequest(db int) request { return request{args: []string{"SELECT", strconv.Itoa(db)}} }

func (r request) isSelect() bool { return r.args[0] == "SELECT" }

// use makes the later writes go to a database.
func (s *sink) use(db int) error {
	if db == s.db {
		return nil
	}
	s.db = db
	return s.write(selectRequest(db))
}

// databasesOf returns the databases in which any server has keys, in order.
func databasesOf(sides ...*clusterConn) (all []int, _ error) {
	for _, f := range sides {
		for _, c := range f.conns {
			reply, err := c.call("INFO", "keyspace")
			if err != nil {
				return nil, err
			}
			all = append(all, admin.ParseInfo(reply.Text).Databases()...)
		}
	}
	slices.Sort(all)
	return slices.Compact(all), nil
}

// eachDatabase runs work once for each database in which any of the sides has keys.
// They have it selected meanwhile, and database 0 before and after.
func eachDatabase(work func() error, sides ...*clusterConn) error {
	all, err := databasesOf(sides...)
	if err != nil {
		return err
	}
	selectOnAll := func(db int) error {
		for _, f := range sides {
			if err := (&sink{clusterConn: f}).selectNow(db); err != nil {
				return err
			}
		}
		return nil
	}
	for _, db := range all {
		if err := selectOnAll(db); err != nil {
			return err
		}
		if err := work(); err != nil {
			return err
		}
	}
	return selectOnAll(0)
}

func (s *sink) selectNow(db int) error {
	if err := s.use(db); err != nil {
		return err
	}
	return s.flush()
}

// countKeys adds up every database.
func (f *clusterConn) countKeys() (total int64, _ error) {
	if err := (&sink{clusterConn: f}).selectNow(0); err != nil {
		return 0, err
	}
	err := eachDatabase(func() error {
		keys, err := f.everywhere("DBSIZE")
		total += keys
		return err
	}, f)
	return total, err
}

// readSelects reads each server's reply to a selectRequest.
func (f *clusterConn) readSelects(r request) error {
	for _, c := range f.conns {
		if _, err := c.reply("SELECT"); err != nil {
			return fmt.Errorf("database %s is in use, and needs a higher cluster-databases on every node: %w", r.args[1], err)
		}
	}
	return nil
}
