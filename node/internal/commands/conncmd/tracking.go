package conncmd

import (
	"strings"

	"github.com/slotd/slotd/node/internal/engine"
)

const (
	maxPrefixes    = 1024
	maxPrefixBytes = 4 << 10
)

type trackingOptions struct {
	redirect                         *engine.Client
	broadcast, optIn, optOut, noLoop bool
	prefixes                         []string
}

// CLIENT TRACKING ON|OFF [REDIRECT id] [PREFIX prefix]... [BCAST] [OPTIN] [OPTOUT] [NOLOOP]
func setTracking(c *engine.Call) error {
	o, err := parseTrackingOptions(c)
	switch {
	case err != nil:
		return err
	case c.ArgIs(2, "OFF"):
		c.Client.StopTracking()
		c.Reply.OK()
		return nil
	case !c.ArgIs(2, "ON"):
		return engine.ErrSyntax
	}
	if err := o.check(c); err != nil {
		return err
	}
	t, mode := c.Client.Track(o.redirect), o.mode()
	t.Mode, t.Opted = mode, t.Opted && t.Mode == mode
	t.NoLoop.Store(o.noLoop)
	if o.broadcast && len(o.prefixes) == 0 {
		o.prefixes = []string{""}
	}
	for _, prefix := range o.prefixes {
		const bytesPerPrefix = 100
		c.Engine().Tracking.Follow(t.Member, prefix)
		t.PrefixBytes += int64(bytesPerPrefix + len(prefix))
	}
	c.Reply.OK()
	return nil
}

func parseTrackingOptions(c *engine.Call) (o trackingOptions, err error) {
	for i := 3; i < len(c.Args); i++ {
		switch hasValue := i+1 < len(c.Args); {
		case c.ArgIs(i, "REDIRECT") && hasValue:
			if i++; o.redirect != nil {
				return o, engine.Error("ERR A client can only redirect to a single other client")
			}
			id, err := c.Int64(i)
			if err != nil {
				return o, err
			}
			if o.redirect = c.Engine().Client(id); !isConnected(o.redirect) {
				return o, engine.Error("ERR The client ID you want redirect to does not exist")
			}
		case c.ArgIs(i, "PREFIX") && hasValue:
			if i++; len(c.Arg(i)) > maxPrefixBytes {
				return o, engine.Errorf("ERR A prefix cannot be longer than %d bytes", maxPrefixBytes)
			}
			o.prefixes = append(o.prefixes, string(c.Arg(i)))
		case c.ArgIs(i, "BCAST"):
			o.broadcast = true
		case c.ArgIs(i, "OPTIN"):
			o.optIn = true
		case c.ArgIs(i, "OPTOUT"):
			o.optOut = true
		case c.ArgIs(i, "NOLOOP"):
			o.noLoop = true
		default:
			return o, engine.ErrSyntax
		}
	}
	return o, nil
}

func (o *trackingOptions) mode() engine.TrackingMode {
	switch {
	case o.broadcast:
		return engine.TrackPrefixes
	case o.optIn:
		return engine.TrackOptIn
	case o.optOut:
		return engine.TrackOptOut
	}
	return engine.TrackReads
}

// check compares the options with each other, and with those that the client has.
func (o *trackingOptions) check(c *engine.Call) error {
	const turnOffFirst = " before disabling tracking for this client, and then re-enabling it with a different mode."
	t := c.Client.Tracker
	switch {
	case !o.broadcast && len(o.prefixes) > 0:
		return engine.Error("ERR PREFIX option requires BCAST mode to be enabled")
	case t != nil && o.broadcast != (t.Mode == engine.TrackPrefixes):
		return engine.Error("ERR You can't switch BCAST mode on/off" + turnOffFirst)
	case o.broadcast && (o.optIn || o.optOut):
		return engine.Error("ERR OPTIN and OPTOUT are not compatible with BCAST")
	case o.optIn && o.optOut:
		return engine.Error("ERR You can't specify both OPTIN mode and OPTOUT mode")
	case t != nil && (o.optIn && t.Mode == engine.TrackOptOut || o.optOut && t.Mode == engine.TrackOptIn):
		return engine.Error("ERR You can't switch OPTIN/OPTOUT mode" + turnOffFirst)
	}
	return checkPrefixes(o.prefixes, prefixesOf(c))
}

func checkPrefixes(added, existing []string) error {
	const overlapFormat = "ERR Prefix '%.128s' overlaps with %s prefix '%.128s'. Prefixes for a single client must not overlap."
	if len(added)+len(existing) > maxPrefixes {
		return engine.Errorf("ERR A client can have at most %d prefixes", maxPrefixes)
	}
	overlap := func(a, b string) bool { return strings.HasPrefix(a, b) || strings.HasPrefix(b, a) }
	for i, prefix := range added {
		for _, other := range existing {
			if overlap(prefix, other) {
				return engine.Errorf(overlapFormat, prefix, "an existing", other)
			}
		}
		for _, other := range added[i+1:] {
			if overlap(prefix, other) {
				return engine.Errorf(overlapFormat, prefix, "another provided", other)
			}
		}
	}
	return nil
}

func prefixesOf(c *engine.Call) []string {
	if c.Client.Tracker == nil {
		return nil
	}
	return c.Engine().Tracking.Prefixes(c.Client.Tracker.Member)
}

// CLIENT CACHING YES|NO
func caching(c *engine.Call) error {
	switch t, yes := c.Client.Tracker, c.ArgIs(2, "YES"); {
	case t == nil:
		return engine.Error("ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or OPTOUT mode enabled")
	case !yes && !c.ArgIs(2, "NO"):
		return engine.ErrSyntax
	case yes && t.Mode != engine.TrackOptIn:
		return engine.Error("ERR CLIENT CACHING YES is only valid when tracking is enabled in OPTIN mode.")
	case !yes && t.Mode != engine.TrackOptOut:
		return engine.Error("ERR CLIENT CACHING NO is only valid when tracking is enabled in OPTOUT mode.")
	default:
		t.Opted = true
	}
	c.Reply.OK()
	return nil
}

func getRedirect(c *engine.Call) error {
	c.Reply.Int64(c.Client.Tracker.Redirect())
	return nil
}

func trackingInfo(c *engine.Call) error {
	r, flags, prefixes := c.Reply, trackingFlags(c.Client.Tracker), prefixesOf(c)
	r.Map(3)
	r.BulkString("flags")
	r.Set(len(flags))
	for _, flag := range flags {
		r.BulkString(flag)
	}
	r.BulkString("redirect")
	r.Int64(c.Client.Tracker.Redirect())
	r.BulkString("prefixes")
	r.Array(len(prefixes))
	for _, prefix := range prefixes {
		r.BulkString(prefix)
	}
	return nil
}

func trackingFlags(t *engine.Tracker) (flags []string) {
	if t == nil {
		return []string{"off"}
	}
	optIn, optOut := t.Mode == engine.TrackOptIn, t.Mode == engine.TrackOptOut
	for _, flag := range [...]struct {
		name string
		set  bool
	}{
		{"on", true},
		{"bcast", t.Mode == engine.TrackPrefixes},
		{"optin", optIn},
		{"caching-yes", optIn && t.Opted},
		{"optout", optOut},
		{"caching-no", optOut && t.Opted},
		{"noloop", t.NoLoop.Load()},
		{"broken_redirect", t.Broken()},
	} {
		if flag.set {
			flags = append(flags, flag.name)
		}
	}
	return flags
}
