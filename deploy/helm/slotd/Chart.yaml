apiVersion: v2
name: slotd
description: A Redis Cluster of slotd nodes
type: application
# `make dist` sets both versions in the chart that it packs.
version: 0.0.0
appVersion: dev
kubeVersion: ">=1.28.0-0"
keywords: [redis, valkey, cluster]
