"""Runs jobs through RQ on a standalone node. The argument is its port."""

import sys

from redis import Redis
from rq import Queue, Retry, Worker


def expect(got, want):
    if got != want:
        sys.exit(f"got {got!r}, want {want!r}")


connection = Redis(host="127.0.0.1", port=int(sys.argv[1]))
queue = Queue(connection=connection)
products = [queue.enqueue("operator.mul", n, n) for n in range(5)]
dependent = queue.enqueue("operator.add", 20, 22, depends_on=products[-1])
failing = queue.enqueue("operator.truediv", 1, 0, retry=Retry(max=1))
expect(dependent.get_status(), "deferred")

Worker([queue], connection=connection).work(burst=True)

expect([job.return_value() for job in products], [0, 1, 4, 9, 16])
expect(dependent.return_value(), 42)
expect(queue.failed_job_registry.get_job_ids(), [failing.id])
expect(len(queue), 0)
print("done")
