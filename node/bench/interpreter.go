//go:build linux

package main

import (
	"errors"
	"fmt"

	"github.com/slotd/slotd/node/bench/internal/load"
)

const tokenBucket = `
local rate, capacity, now, cost = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4])
local bucket = redis.call('hmget', KEYS[1], 'tokens', 'at')
local tokens, at = tonumber(bucket[1]) or capacity, tonumber(bucket[2]) or now
tokens = math.min(capacity, tokens + math.max(0, now - at) * rate)
local allowed = tokens >= cost
if allowed then tokens = tokens - cost end
redis.call('hset', KEYS[1], 'tokens', tokens, 'at', now)
redis.call('pexpire', KEYS[1], 600000)
return allowed and 1 or 0`

// addJob keeps the latest hundred jobs of a queue, so that both servers hold as much however fast they are.
const addJob = `
local rcall = redis.call
local args, options = cmsgpack.unpack(ARGV[1]), cjson.decode(ARGV[2])
local id = rcall('incr', KEYS[1]) % 100
local job = args[1] .. id
options.timestamp = args[3]
rcall('hset', job, 'name', args[2], 'data', ARGV[3], 'opts', cjson.encode(options), 'packed', cmsgpack.pack(options.backoff), 'priority', options.priority or 0)
rcall('zadd', KEYS[2], args[3] + options.delay, id)
rcall('xadd', KEYS[3], 'maxlen', '~', 100, '*', 'event', 'added', 'jobId', id, 'name', args[2])
return 1`

const stringWork = `
local parts, total = {}, 0
for name, value in string.gmatch(ARGV[1], '(%w+)=(%w+)') do
  parts[#parts + 1] = string.format('%s:%05d:%s', name, #value, value:upper())
end
local text = ''
for i, part in ipairs(parts) do text = text .. i .. '=' .. part .. ';' end
for word in text:gmatch('%a+') do total = total + #word end
return total`

const loops = `
local squares, sum = {}, 0
for i = 1, 1000 do squares[i] = i * i % 97 end
for round = 1, 4 do
  for i = 1, #squares do
    if squares[i] > 40 then sum = sum + squares[i] * 2 - round else sum = sum + 1 end
  end
end
for _, n in ipairs(squares) do sum = sum - n end
return sum`

// interpreter measures scripts in which the interpreter has more and more of the work. It then
// measures them again beside much data, part of it on Go's heap, whose collector must pass over it.
func interpreter(l *lab) ([]row, error) {
	keys := l.scaled(100_000)
	servers, err := l.startFilled(load.Set(keys, smallValueBytes))
	if err != nil {
		return nil, err
	}
	small, err := compareScripts(l, servers, keys, "")
	if err != nil {
		return nil, err
	}
	members := load.Workload{Command: []string{"ZADD", "large", load.Number, load.Key}, Reply: ":1\r\n", Keys: 10 * keys}
	if err := errors.Join(l.fill(load.Set(20*keys, smallValueBytes), servers[:]...), l.fill(members, servers[:]...)); err != nil {
		return nil, err
	}
	large, err := compareScripts(l, servers, keys, ", with much data")
	return append(small, large...), err
}

func compareScripts(l *lab, servers pair[*server], keys uint64, circumstance string) (rows []row, err error) {
	const pipeline, queue, queues = 16, "{q" + load.Number + "}:", 100
	fields := ""
	for i := range 20 {
		fields += fmt.Sprintf("field%d=value%d&", i, i*i)
	}
	job := "\x93" + string([]byte{0xa0 | byte(len(queue))}) + queue + "\xa4mail\xce\x65\x00\x00\x00"
	options := `{"attempts":3,"delay":1500,"removeOnComplete":true,"backoff":{"type":"exponential","delay":1000}}`
	for _, c := range []struct {
		name, script, reply string
		args                []string
		keys                uint64
		ratio               float64
	}{
		{"compare and delete", releaseLock, ":0\r\n", []string{"1", load.Key, "another's token"}, keys, 1.5},
		{"a token bucket", tokenBucket, ":1\r\n", []string{"1", "bucket:" + load.Number, "10", "1000000", "1700000000", "1"}, keys, 1.5},
		{"a queue's add-job", addJob, ":1\r\n", []string{"3", queue + "id", queue + "delayed", queue + "events", job, options, `{"to":"someone@example.com"}`}, queues, 1.2},
		{"gmatch, format and concatenation", stringWork, ":200\r\n", []string{"1", load.Key, fields}, keys, 1},
		{"arithmetic and table loops", loops, ":272357\r\n", []string{"1", load.Key}, keys, 0.6},
	} {
		var sha string
		for _, s := range servers {
			if sha, err = s.client.ScriptLoad(l.ctx, c.script).Result(); err != nil {
				return nil, err
			}
		}
		turns, err := l.compareTurns(servers, load.Workload{Command: append([]string{"EVALSHA", sha}, c.args...), Reply: c.reply, Keys: c.keys}, pipeline)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", c.name, err)
		}
		rows = append(rows, measure(c.name+circumstance+": runs a CPU second", thousands, medians(turns, turn.perCPUSecond)).ratioAtLeast(c.ratio))
	}
	return rows, nil
}
