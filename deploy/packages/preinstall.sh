#!/bin/sh
# The user is never removed, since it owns the data.
set -e
getent group slotd >/dev/null || groupadd --system slotd
getent passwd slotd >/dev/null ||
	useradd --system --gid slotd --home-dir /var/lib/slotd --no-create-home --shell /usr/sbin/nologin slotd
