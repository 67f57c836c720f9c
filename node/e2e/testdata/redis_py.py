"""Uses a cluster of three primaries through redis-py. The argument is a node's port."""

import sys

from redis.cluster import RedisCluster


def expect(got, want):
    if got != want:
        sys.exit(f"got {got!r}, want {want!r}")


cluster = RedisCluster(host="127.0.0.1", port=int(sys.argv[1]), decode_responses=True)
expect(len(cluster.get_primaries()), 3)

keys = [f"py:{i}" for i in range(100)]
for key in keys:
    cluster.set(key, key)
expect(cluster.mget_nonatomic(keys), keys)
expect(set(cluster.scan_iter("py:*")), set(keys))

pipeline = cluster.pipeline()
for key in keys:
    pipeline.strlen(key)
expect(pipeline.execute(), [len(key) for key in keys])

cluster.hset("user", mapping={"name": "x", "visits": 1})
expect(cluster.hgetall("user"), {"name": "x", "visits": "1"})

# redis-py asks the server where the keys of these commands are.
cluster.zadd("{z}a", {"x": 1.5})
expect(cluster.zunionstore("{z}b", ["{z}a"]), 1)
entry = cluster.xadd("events", {"kind": "test"})
expect(cluster.xread({"events": 0}), [["events", [(entry, {"kind": "test"})]]])

for node in cluster.get_primaries():
    expect(cluster.cluster_info(target_nodes=node)["cluster_state"], "ok")
    expect(cluster.info(target_nodes=node)["cluster_enabled"], 1)

print("done")
