package relay

import (
	"strings"

	"github.com/slotd/slotd/node/internal/pubsub"
)

// A channel falls in a name bucket. A pattern falls in the prefix bucket of its
// literal start, since it matches only channels that start that way. Collisions
// cost a message that nobody wanted, and never lose one.
const (
	nameBuckets   = 1 << 17
	prefixBuckets = 1 << 14
	bucketCount   = nameBuckets + prefixBuckets

	maxPrefix = 32
)

type bucket uint32

// hash is a running 32-bit FNV-1a.
type hash uint32

const (
	channelSeed hash = 2166136261
	shardSeed        = ^channelSeed
)

func (h hash) add(c byte) hash { return (h ^ hash(c)) * 16777619 }

func (h hash) nameBucket() bucket   { return bucket(h^h>>15) % nameBuckets }
func (h hash) prefixBucket() bucket { return nameBuckets + bucket(h^h>>15)%prefixBuckets }

func hashOf[T string | []byte](h hash, text T) hash {
	for i := range len(text) {
		h = h.add(text[i])
	}
	return h
}

// bucketOf returns the bucket of a subscription.
func bucketOf(kind pubsub.Kind, name string) bucket {
	switch kind {
	case pubsub.Channel:
		return hashOf(channelSeed, name).nameBucket()
	case pubsub.ShardChannel:
		return hashOf(shardSeed, name).nameBucket()
	default:
		prefix := name[:min(len(name), maxPrefix)]
		if i := strings.IndexAny(prefix, `*?[\`); i >= 0 {
			prefix = prefix[:i]
		}
		return hashOf(channelSeed, prefix).prefixBucket()
	}
}

// address is the buckets of every subscription that a message could match.
type address struct {
	buckets [1 + 1 + maxPrefix]bucket
	count   int
}

func addressOf(kind pubsub.Kind, channel []byte) (a address) {
	if kind == pubsub.ShardChannel {
		a.add(hashOf(shardSeed, channel).nameBucket())
		return a
	}
	a.add(hashOf(channelSeed, channel).nameBucket())
	h := channelSeed
	a.add(h.prefixBucket())
	for _, c := range channel[:min(len(channel), maxPrefix)] {
		h = h.add(c)
		a.add(h.prefixBucket())
	}
	return a
}

func (a *address) add(b bucket) {
	a.buckets[a.count] = b
	a.count++
}

// bucketSet has a bit for each bucket, and travels as it is.
type bucketSet [bucketCount / 8]byte

func (s *bucketSet) add(b bucket)    { s[b/8] |= 1 << (b % 8) }
func (s *bucketSet) remove(b bucket) { s[b/8] &^= 1 << (b % 8) }

func (s *bucketSet) covers(a *address) bool {
	for _, b := range a.buckets[:a.count] {
		if s[b/8]&(1<<(b%8)) != 0 {
			return true
		}
	}
	return false
}
