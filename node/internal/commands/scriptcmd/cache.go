package scriptcmd

import (
	"bytes"
	"sync"
	"sync/atomic"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/script"
)

const (
	// maxEvaluated is how many scripts are kept that only EVAL has brought. Its
	// sender has the text, and sends it again on NOSCRIPT.
	maxEvaluated = 10_000
	// Under maxmemory those scripts take at most an evaluatedShare of it, or minEvaluatedBytes if that is more.
	evaluatedShare, minEvaluatedBytes = 16, 8 << 20
	// maxCachedBytes bounds the text and the code of all scripts.
	maxCachedBytes = 256 << 20
)

// cache holds the scripts of EVAL and SCRIPT LOAD.
type cache struct {
	mu        sync.RWMutex
	texts     map[string]*program
	shas      map[string]*program
	loaded    map[*program]bool // by SCRIPT LOAD, and so kept until SCRIPT FLUSH
	evaluated []*program        // the oldest first
	// bytes is what all scripts take, and evaluatedBytes what those in evaluated do.
	bytes, evaluatedBytes int
	evicted               atomic.Int64
	// recent spares most requests the lock, which all loops would share. It is filled and emptied under it.
	recent [256]atomic.Pointer[program]
}

func (c *cache) byText(text []byte) *program {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.texts[string(text)]
}

const shaBytes = 40

func recentIndex[Text string | []byte](sha Text) byte { return sha[0]<<4 ^ sha[1] ^ sha[2]<<2 }

func (c *cache) bySHA(sha []byte) *program {
	if len(sha) != shaBytes {
		return nil
	}
	if p := c.recent[recentIndex(sha)].Load(); p != nil && p.script.SHA == string(sha) {
		return p
	}
	c.mu.RLock()
	defer c.mu.RUnlock()
	p := c.shas[string(sha)]
	if p == nil {
		p = c.shas[string(bytes.ToLower(sha))]
	}
	if p == nil || !p.known.Load() {
		return nil
	}
	c.recent[recentIndex(p.script.SHA)].Store(p)
	return p
}

func (c *cache) size() (scripts, heldBytes int) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return len(c.shas), c.bytes
}

// add returns the cache's program with the same text, or nil if there is no room.
func (c *cache) add(p *program, keep bool, maxEvaluatedBytes int) *program {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.shas == nil {
		c.texts, c.shas, c.loaded = map[string]*program{}, map[string]*program{}, map[*program]bool{}
	}
	if known := c.shas[p.script.SHA]; known != nil {
		c.loaded[known] = c.loaded[known] || keep
		return known
	}
	full := func() bool { return c.bytes+p.script.Bytes() > maxCachedBytes }
	crowded := func() bool {
		return !keep && (len(c.evaluated) >= maxEvaluated || c.evaluatedBytes+p.script.Bytes() > maxEvaluatedBytes)
	}
	for reprieves := len(c.evaluated); len(c.evaluated) > 0 && (crowded() || full()); reprieves-- {
		if oldest := c.evaluated[0]; reprieves > 0 && oldest.reused.Swap(false) {
			c.evaluated[0], c.evaluated = nil, append(c.evaluated[1:], oldest)
		} else {
			c.dropOldestLocked()
		}
	}
	if full() {
		return nil
	}
	c.texts[p.script.Source], c.shas[p.script.SHA], c.loaded[p] = p, p, keep
	if c.bytes += p.script.Bytes(); !keep {
		c.evaluated, c.evaluatedBytes = append(c.evaluated, p), c.evaluatedBytes+p.script.Bytes()
	}
	return p
}

func (c *cache) dropOldestLocked() {
	p := c.evaluated[0]
	c.evaluatedBytes -= p.script.Bytes()
	if c.evaluated[0], c.evaluated = nil, c.evaluated[1:]; !c.loaded[p] {
		delete(c.texts, p.script.Source)
		delete(c.shas, p.script.SHA)
		delete(c.loaded, p)
		c.recent[recentIndex(p.script.SHA)].Store(nil)
		c.bytes -= p.script.Bytes()
		c.evicted.Add(1)
	}
}

func (c *cache) flush() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.texts, c.shas, c.loaded, c.evaluated, c.bytes, c.evaluatedBytes = nil, nil, nil, nil, 0, 0
	for i := range c.recent {
		c.recent[i].Store(nil)
	}
}

// compile returns the script with a text, and caches it. keep is for SCRIPT LOAD.
func (s *service) compile(text []byte, keep bool) (*program, error) {
	p := s.cache.byText(text)
	if p == nil {
		compiled, survey, err := script.Compile(text)
		if err != nil {
			return nil, asReply(err)
		}
		p = &program{script: compiled, flags: compiled.Flags, lockScope: s.lockScopeOf(survey, compiled.Flags)}
	}
	if cached := s.cache.add(p, keep, s.maxEvaluatedBytes()); cached != nil {
		return cached, nil
	} else if keep {
		return nil, engine.Error("OOM the cache of scripts has reached its limit of 256 MB. Empty it with SCRIPT FLUSH.")
	}
	return p, nil
}

func (s *service) maxEvaluatedBytes() int {
	if limit := s.engine.Config.Get().MaxMemory; limit > 0 {
		return int(min(max(limit/evaluatedShare, minEvaluatedBytes), maxCachedBytes))
	}
	return maxCachedBytes
}

// prepare compiles the text of an EVAL before any lock is taken, so that the first run takes no more than later ones.
func (s *service) prepare(args [][]byte) {
	if s.cache.byText(args[1]) == nil {
		_, _ = s.compile(args[1], false) // the handler reports an error
	}
}
