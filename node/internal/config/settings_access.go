package config

// ChannelDefault is a value of acl-pubsub-default.
type ChannelDefault uint8

// The channels that a new user or selector starts with.
const (
	AllChannels ChannelDefault = iota
	NoChannels
)

var accessSettings = []setting{
	{
		name: "aclfile", initial: "", traits: startOnly,
		value: path.in(func(c *Config) *string { return &c.ACLFile }),
		help:  "File of [users](../guides/security.md#users), read at the start and by ACL LOAD, and written by ACL SAVE.",
	},
	{
		name: "acl-pubsub-default", initial: "resetchannels",
		value: oneOf[ChannelDefault]("allchannels", "resetchannels").in(func(c *Config) *ChannelDefault { return &c.ACLPubSubDefault }),
		help:  "Whether a new user or selector has every channel or none.",
	},
	{
		name: "acllog-max-len", initial: "128",
		value: largeCount.in(func(c *Config) *int { return &c.ACLLogMaxLen }),
		help:  "Entries that ACL LOG keeps.",
	},
}
