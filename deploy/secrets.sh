#!/bin/sh
# Prints NAME=value, with a new random value, for each NAME given.
set -eu
for name; do
	value=$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')
	[ ${#value} -eq 48 ] || { echo "cannot read /dev/urandom" >&2; exit 1; }
	echo "$name=$value"
done
