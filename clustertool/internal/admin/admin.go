// Package admin carries out an operator's tasks by sending commands to nodes.
package admin

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"syscall"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/internal/certs"
	"github.com/slotd/slotd/internal/resp"
)

// PasswordVariable names the environment variable that holds the nodes'
// password. It is the one that redis-cli reads.
const PasswordVariable = "REDISCLI_AUTH"

const (
	requestTimeout = 5 * time.Second
	pollInterval   = 50 * time.Millisecond
	// refusalTimeout is how long a node gets to turn a connection away unasked.
	refusalTimeout = time.Second

	noClusterSupport = "This instance has cluster support disabled"
)

// Admin holds what every task needs. It keeps no connection between requests
// unless told to, so nodes may come and go.
type Admin struct {
	User     string // empty for the default user
	Password string
	TLS      *tls.Config   // nil for plain connections
	Timeout  time.Duration // how long to wait for the cluster to reach a state
	// Fallbacks are the logins to try next, while the nodes' users are changing.
	Fallbacks []resp.Credentials

	kept *keptClients
}

// ErrAbsent is in the chain of an error that comes from a node which may only be starting or restarting.
var ErrAbsent = errors.New("the node is absent")

type absentError struct{ error }

func (e absentError) Unwrap() []error { return []error{e.error, ErrAbsent} }

// As returns an Admin that logs in as user, or as the default user if that is empty.
func (a Admin) As(user, password string) Admin {
	if a.User, a.Password = user, password; user != "" && password == "" {
		a.Password = "none" // a user without a password takes any
	}
	return a
}

// Dial opens a connection to a node, and does not log in.
func (a Admin) Dial(ctx context.Context, addr string) (net.Conn, error) {
	return certs.Dial(ctx, addr, a.TLS, requestTimeout)
}

// connect returns a client that never sends a command twice and whose requests
// end when ctx does.
func (a Admin) connect(ctx context.Context, addr string) *redis.Client {
	if a.kept != nil {
		return a.kept.get(a, addr)
	}
	return a.connectAs(ctx, addr, "")
}

func (a Admin) connectAs(ctx context.Context, addr, name string) *redis.Client {
	dial, user, password := a.Dial, a.User, a.Password
	if len(a.Fallbacks) > 0 {
		dial, user, password = a.dialWithFallbacks, "", ""
	}
	client := redis.NewClient(&redis.Options{
		ClientName:               name,
		Addr:                     addr,
		Username:                 user,
		Password:                 password,
		Dialer:                   func(ctx context.Context, _, addr string) (net.Conn, error) { return dial(ctx, addr) },
		Protocol:                 2,
		PoolSize:                 1,
		PipelinePoolSize:         -1, // or pipelines would get connections of their own
		MaxRetries:               -1,
		DialerRetries:            1,
		DialTimeout:              requestTimeout,
		ReadTimeout:              requestTimeout,
		DisableIdentity:          true,
		MaintNotificationsConfig: &maintnotifications.Config{Mode: maintnotifications.ModeDisabled},
	})
	context.AfterFunc(ctx, func() { _ = client.Close() })
	return client
}

// cluster sends one CLUSTER subcommand to a node.
func (a Admin) cluster(ctx context.Context, addr, subcommand string, args ...any) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	err := a.connect(ctx, addr).Do(ctx, append([]any{"CLUSTER", subcommand}, args...)...).Err()
	if err != nil {
		return fmt.Errorf("CLUSTER %s: %w", subcommand, explain(addr, err))
	}
	return nil
}

// Explain turns a failed request of a Client into a sentence about the node.
func Explain(addr string, err error) error { return explain(addr, err) }

func explain(addr string, err error) error {
	var reply redis.Error
	var network *net.OpError
	switch {
	case redis.HasErrorPrefix(err, "WRONGPASS"):
		return fmt.Errorf("%s refuses the login: it needs its password in %s, and any user in --user: %w", addr, PasswordVariable, err)
	case redis.IsAuthError(err):
		return fmt.Errorf("%s needs its password in %s, and any user in --user: %w", addr, PasswordVariable, err)
	case redis.HasErrorPrefix(err, noClusterSupport):
		return fmt.Errorf("%s is not in cluster mode: start it with --cluster-enabled yes", addr)
	case redis.HasErrorPrefix(err, "LOADING"):
		return absentError{fmt.Errorf("%s answers: %w", addr, err)}
	case errors.As(err, &reply):
		return fmt.Errorf("%s answers: %w", addr, err)
	case errors.As(err, &network) && network.Op == "remote error":
		return fmt.Errorf("%s refuses the TLS session, perhaps for want of --cert and --key: %w", addr, network.Err)
	case errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET):
		return absentError{fmt.Errorf("%s hangs up, as it would if that port needs --tls: %w", addr, err)}
	case errors.Is(err, os.ErrDeadlineExceeded) && (!errors.As(err, &network) || network.Op != "dial"):
		return absentError{fmt.Errorf("%s %w", addr, topology.ErrSilent)}
	case errors.As(err, &network):
		return absentError{fmt.Errorf("%s is unreachable: %w", addr, network.Err)}
	default:
		return fmt.Errorf("%s gives no valid answer: %w", addr, err)
	}
}

// isFull reports whether a request failed for the node's maxclients. The client
// library takes that refusal for the reply to HELLO and drops it, so this asks again.
func (a Admin) isFull(ctx context.Context, addr string, cause error) bool {
	if !errors.Is(cause, io.EOF) && !errors.Is(cause, syscall.EPIPE) && !errors.Is(cause, syscall.ECONNRESET) {
		return false
	}
	conn, err := a.Dial(ctx, addr)
	if err != nil {
		return false
	}
	defer conn.Close()
	const refusal = "-ERR max number of clients"
	_ = conn.SetDeadline(time.Now().Add(refusalTimeout))
	said, _ := io.ReadAll(io.LimitReader(conn, int64(len(refusal))))
	return string(said) == refusal
}

// Await calls condition until it returns nil. If the timeout passes, its last
// error says what is missing.
func (a Admin) Await(ctx context.Context, condition func() error) error {
	deadline := time.Now().Add(a.Timeout)
	for {
		err := condition()
		if err == nil {
			return nil
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("after %s, %w", a.Timeout, err)
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(pollInterval):
		}
	}
}
