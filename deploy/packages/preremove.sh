#!/bin/sh
# A removal stops the nodes. An upgrade leaves them running, for clustertool restart.
set -e
case "$1" in
remove | 0) [ ! -d /run/systemd/system ] || systemctl stop 'slotd@*.service' ;;
esac
