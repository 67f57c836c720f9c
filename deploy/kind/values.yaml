# The chart's values on kind, and in the fault tests. To resize the cluster, change shards and run `make kind-up`.
shards: 3
replicas: 1
resources:
  requests: {cpu: 100m, memory: 512Mi}
  limits: {cpu: "1", memory: 512Mi}
maxmemoryPercent: 50
persistence:
  size: 1Gi
# The ports that kind.yaml opens on the host.
external:
  enabled: true
  host: 127.0.0.1
  firstNodePort: 30000
  lastNodePort: 30009
