package hashcmd

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// expiryCommands returns the commands that name their fields after the word FIELDS.
func expiryCommands() []engine.Spec {
	const writes = spec.Write | spec.Fast
	expire := func(name string, form engine.TimeForm, summary string) engine.Spec {
		return engine.Spec{
			Name: name, Arity: -6, Flags: writes | spec.DenyOOM, ACL: spec.ACLHash, Handler: hexpire(form), Check: checkExpire(form),
			Keys: spec.FirstKey(spec.RW | spec.Update), Since: "7.4.0", Summary: summary,
		}
	}
	ttl := func(name string, form engine.TimeForm, summary string, tips ...string) engine.Spec {
		return engine.Spec{
			Name: name, Arity: -5, Flags: spec.ReadOnly | spec.Fast, ACL: spec.ACLHash, Handler: httl(form),
			Keys: spec.FirstKey(spec.RO | spec.Access), Tips: tips, Since: "7.4.0", Summary: summary,
		}
	}
	return []engine.Spec{
		expire("hexpire", engine.Seconds, "Has fields expire in so many seconds."),
		expire("hpexpire", engine.Millis, "Has fields expire in so many milliseconds."),
		expire("hexpireat", engine.UnixSeconds, "Has fields expire at a Unix time in seconds."),
		expire("hpexpireat", engine.UnixMillis, "Has fields expire at a Unix time in milliseconds."),
		ttl("httl", engine.Seconds, "Returns the seconds that fields have left.", "nondeterministic_output"),
		ttl("hpttl", engine.Millis, "Returns the milliseconds that fields have left.", "nondeterministic_output"),
		ttl("hexpiretime", engine.UnixSeconds, "Returns when fields expire, in Unix seconds."),
		ttl("hpexpiretime", engine.UnixMillis, "Returns when fields expire, in Unix milliseconds."),
		{
			Name: "hpersist", Arity: -5, Flags: writes, ACL: spec.ACLHash, Handler: hpersist, Check: checkFields,
			Keys:  spec.FirstKey(spec.RW | spec.Update),
			Since: "7.4.0", Summary: "Stops fields from expiring.",
		},
		{
			Name: "hgetdel", Arity: -5, Flags: writes, ACL: spec.ACLHash, Handler: hgetdel, Check: checkFields,
			Keys:  spec.FirstKey(spec.RW | spec.Access | spec.Delete),
			Since: "8.0.0", Summary: "Reads fields and removes them.",
		},
		{
			Name: "hgetex", Arity: -5, Flags: writes, ACL: spec.ACLHash, Handler: hgetex, Check: check(parseGetOptions),
			Keys:  spec.FirstKey(spec.RW | spec.Access | spec.Update),
			Since: "8.0.0", Summary: "Reads fields, and can change when they expire.",
		},
		{
			Name: "hsetex", Arity: -6, Flags: writes | spec.DenyOOM, ACL: spec.ACLHash, Handler: hsetex, Check: check(parseSetOptions),
			Keys:  spec.FirstKey(spec.RW | spec.Update),
			Since: "8.0.0", Summary: "Stores fields with an expiry time, if a condition holds.",
			Differences: "It also takes Valkey's NX and XX, which are about the key.",
		},
	}
}
