package proxy

import (
	"bytes"
	"crypto/sha256"
	"crypto/subtle"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
)

const (
	errWrongPass       = engine.Error("WRONGPASS invalid username-password pair or user is disabled.")
	errHelloNeedsLogin = "NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO AUTH " +
		"<user> <pass> option can be used to authenticate the client and select the RESP protocol version at the same time"
	// maxCredentialBytes is the longest argument that a node takes before a login.
	maxCredentialBytes = 16 << 10
)

// logIn has a node check credentials, and passes its verdict to then. Links that
// are open prove nothing, as the password may have changed since they logged in.
// words are the arguments of AUTH.
func (s *session) logIn(as credentials, words []string, then func(verdict []byte)) {
	l := s.lane
	required := l.proxy.config.RequirePass
	refuse := func(err error) { then([]byte("-" + err.Error() + "\r\n")) }
	if max(len(as.name), len(as.password)) > maxCredentialBytes || (required != "" && as.name == defaultUser && !samePassword(as.password, required)) {
		refuse(errWrongPass)
		return
	}
	if s.candidate = l.acquireUserLocked(as); s.candidate == nil {
		refuse(errTooManyUsers)
		return
	}
	r := l.newRequestLocked(anySlot, repeatable)
	r.pool, r.bytes = s.candidate.pool(poolKey{resp3: s.client.RESP3}), resp.AppendCommand(r.bytes, append([]string{"AUTH"}, words...)...)
	s.requests.addAll([]*request{r}, func(s *session, _ []*request) {
		u := s.candidate
		if s.candidate = nil; r.failed() {
			u.sessions--
		} else {
			s.setUser(u)
		}
		then(r.reply)
	})
	s.requests.alone = true
}

// samePassword takes a time that shows neither password nor its length.
func samePassword(a, b string) bool {
	x, y := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(x[:], y[:]) == 1
}

// setUser makes the session a user's, which has counted it.
func (s *session) setUser(u *user) {
	if s.pool != nil {
		if s.pool.user.sessions--; s.pool.user != u {
			s.subscriptions.closeLinks() // they are renewed with the new user's rights
		}
	}
	s.usePool(u)
	if required := s.lane.proxy.config.RequirePass; required != "" {
		s.runOnEngine(resp.AppendCommand(nil, "AUTH", required))
	}
}

// usePool picks a user's pool for the client's protocol and database.
func (s *session) usePool(u *user) {
	p := u.pool(poolKey{resp3: s.client.RESP3, db: s.client.DB})
	if s.pool != p && s.watch.link != nil {
		s.watch.link.close()
	}
	s.pool = p
}

// mayLogInAnonymously reports whether the cluster should be asked before the
// proxy answers by itself. While no node can be reached, PING needs no login.
func (s *session) mayLogInAnonymously() bool {
	if s.pool != nil || s.client.NeedsAuth() {
		return false
	}
	home := s.lane.owners[anySlot]
	return s.refusal != nil || (home != nil && home.failure == nil && !home.stalled)
}

// logInAnonymously comes before the first request of a client that has given no
// password. The request waits, and gets the refusal if there is one.
func (s *session) logInAnonymously() (taken bool) {
	switch {
	case s.refusal != nil:
		s.answer(s.refusal)
		s.refusal = nil
		return true
	case s.requests.idle():
		s.logIn(anonymous, []string{anonymous.name, anonymous.password}, func(verdict []byte) {
			if isError(verdict) {
				s.refusal = []byte("-" + anonymous.explain(errorText(verdict)) + "\r\n")
				s.wake()
			}
		})
	}
	return false
}

// AUTH [user] password
func auth(s *session, c *call) bool {
	if len(c.args) > 3 {
		s.refuse(engine.ErrSyntax)
		return true
	}
	if !s.requests.idle() {
		return false
	}
	as := credentials{defaultUser, string(c.args[len(c.args)-1])}
	words := []string{as.password}
	if len(c.args) == 3 {
		as.name = string(c.args[1])
	}
	// Only this form is accepted by a cluster that leaves passwords to the proxy.
	if len(c.args) == 3 || s.lane.proxy.config.RequirePass != "" {
		words = []string{as.name, as.password}
	}
	s.logIn(as, words, s.lane.out.Raw)
	return true
}

// HELLO [protocol [AUTH user password] [SETNAME name]]
func hello(s *session, c *call) bool {
	if !s.requests.idle() {
		return false
	}
	rest, as := withoutLogin(c.args)
	if as == nil && s.mayLogInAnonymously() {
		if hasCode(s.refusal, "NOAUTH") {
			s.refusal = []byte("-" + errHelloNeedsLogin + "\r\n")
		}
		return s.logInAnonymously()
	}
	request := resp.AppendCommand(nil, rest...)
	dialAndSend := func(verdict []byte) {
		if isError(verdict) {
			s.lane.out.Raw(verdict)
			return
		}
		if s.lane.out.Raw(s.runOnEngine(request)); s.pool != nil {
			s.usePool(s.pool.user)
		}
	}
	if as == nil {
		dialAndSend(nil)
	} else {
		s.logIn(*as, []string{as.name, as.password}, dialAndSend)
	}
	return true
}

// withoutLogin takes the credentials out of HELLO. It returns none if the
// engine is going to refuse the rest.
func withoutLogin(args [][]byte) (rest [][]byte, as *credentials) {
	if len(args) < 3 || (!bytes.Equal(args[1], []byte("2")) && !bytes.Equal(args[1], []byte("3"))) {
		return args[:min(len(args), 2)], nil
	}
	rest = args[:2:2]
	for options := args[2:]; len(options) > 0; {
		switch {
		case engine.Is(options[0], "AUTH") && len(options) > 2:
			as, options = &credentials{string(options[1]), string(options[2])}, options[3:]
		case engine.Is(options[0], "SETNAME") && len(options) > 1:
			rest, options = append(rest, options[:2]...), options[2:]
		default:
			return append(rest, options[0]), nil
		}
	}
	return rest, as
}
