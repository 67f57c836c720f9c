"""Follows a failover with redis-py. The caller kills the primary on reading "ready"."""

import sys
import time

import redis
from redis.sentinel import Sentinel

sentinels = Sentinel([("127.0.0.1", int(port)) for port in sys.argv[1:]], min_other_sentinels=1, socket_timeout=30)
primary = sentinels.master_for("main", socket_timeout=30)


def eventually(attempt):
    deadline = time.monotonic() + 90
    while True:
        try:
            if attempt():
                return
        except redis.ConnectionError as error:
            print(error, file=sys.stderr)
        assert time.monotonic() < deadline, "gave up"
        time.sleep(0.05)


first = sentinels.discover_master("main")
replicas = len(sentinels.discover_slaves("main"))
assert replicas > 0
eventually(lambda: primary.set("py:before", "kept") and primary.wait(replicas, 1000) == replicas)
print("ready", flush=True)

eventually(lambda: sentinels.discover_master("main") != first and primary.set("py:after", "written"))
assert primary.get("py:before") == b"kept"
eventually(lambda: primary.set("py:after", "written") and sentinels.slave_for("main").get("py:after") == b"written")
print("done", flush=True)
