"""Applications that know one server, at REDIS_URL. A job appends its name to the file JOB_LOG."""

import os
import sys

import celery
import redis
import rq

url = os.environ["REDIS_URL"]
app = celery.Celery("stand_in", broker=url + "/1", backend=url + "/2")


def note(name):
    with open(os.environ["JOB_LOG"], "a") as log:
        print(name, file=log)


@app.task(name="note")
def celery_note(name):
    note(name)


def use_django_cache():
    from django.conf import settings

    settings.configure(CACHES={"default": {"BACKEND": "django_redis.cache.RedisCache", "LOCATION": url + "/3"}})
    from django.core.cache import cache

    cache.set_many({"a": 1, "b": [2], "c": 3}, 60)
    assert cache.get_many(["a", "b", "absent"]) == {"a": 1, "b": [2]}
    assert cache.incr("a") == 2 and cache.incr_version("c") == 2
    with cache.lock("lock", timeout=60):
        assert cache.delete_pattern("[ab]") == 2
    cache.clear()
    assert cache.get("c", version=2) is None


if __name__ == "__main__":
    connection = redis.Redis.from_url(url + "/4")
    queues = [rq.Queue(name, connection=connection) for name in ("high", "default")]
    if sys.argv[1] == "work":
        rq.Worker(queues, connection=connection).work()
    else:
        for i in range(int(sys.argv[2])):
            queues[i % 2].enqueue("stand_in.note", f"rq {sys.argv[1]} {i}")
            celery_note.delay(f"celery {sys.argv[1]} {i}")
        use_django_cache()
        print("enqueued")
