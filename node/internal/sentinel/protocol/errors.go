package protocol

import (
	"errors"
	"fmt"

	"github.com/slotd/slotd/node/internal/sentinel/conf"
)

// ReplyError is an error whose text is a reply, with its code.
type ReplyError string

func (r ReplyError) Error() string { return string(r) }

// The refusals that callers can expect. Their words are Redis's.
const (
	ErrNoSuchPrimary = ReplyError("ERR No such master with that name")
	ErrDuplicateName = ReplyError("ERR Duplicate master name.")
	ErrInProgress    = ReplyError("INPROG Failover already in progress")
	ErrNoGoodReplica = ReplyError("NOGOODSLAVE No suitable replica to promote")
)

var (
	errAuthUnknown     = errors.New("the server has no AUTH command")
	errUnasked         = errors.New("a reply came that nothing had asked for")
	errMalformedHello  = errors.New("it lacks the eight fields or an ID")
	errTooManyPeers    = fmt.Errorf("%d other sentinels are known already; SENTINEL RESET forgets them", conf.MaxPeers)
	errTooManyReplicas = fmt.Errorf("%d replicas are known already; SENTINEL RESET forgets them", conf.MaxReplicas)
)
