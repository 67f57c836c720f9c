# docs/guides/kubernetes.md explains these values.

image:
  # `make image IMAGE=NAME:TAG` builds it. None is published.
  repository: slotd
  # Empty is the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# There are shards * (1 + replicas) pods. helm upgrade fills new shards, and drains those that go.
shards: 3
replicas: 1
# quorum loses no acknowledged write, and needs two replicas.
durability: async

zones:
  # The pods spread over this, and a shard's nodes are put in different ones.
  # topology.kubernetes.io/zone needs Kubernetes 1.35, which tells a pod its zone.
  topologyKey: kubernetes.io/hostname
  whenUnsatisfiable: DoNotSchedule

resources:
  requests: {cpu: 250m, memory: 1Gi}
  limits: {cpu: "1", memory: 1Gi}
# maxmemory, as a share of the memory limit. 0 leaves it to settings.
maxmemoryPercent: 60

persistence:
  # Without a volume a pod comes back as a new, empty node. So an upgrade then restarts no pod.
  enabled: true
  size: 8Gi
  # Empty is the default class.
  storageClass: ""

# Further settings of the nodes, such as maxmemory-policy: allkeys-lru. The AOF is on unless this says otherwise.
settings: {}

auth:
  # Empty makes a Secret with random values, which upgrades and helm uninstall keep.
  existingSecret: ""
  passwordKey: password
  clusterSecretKey: cluster-secret
  # A key of existingSecret that holds an ACL file, and the user in it whose password is under passwordKey.
  usersKey: ""
  user: ""

# Choose this when you install: the nodes then speak nothing else.
tls:
  enabled: false
  # It has tls.crt, tls.key and ca.crt, as cert-manager writes them. The certificate must allow client use too.
  existingSecret: ""
  # Whether clients must show a certificate.
  authClients: false

# For clients outside Kubernetes. Each pod gets a Service, and redirections lead there.
external:
  enabled: false
  type: NodePort
  # NodePort: pod N is at host, on firstNodePort + N. An empty host is the address of the pod's machine.
  host: ""
  firstNodePort: 30000
  lastNodePort: 32767
  # LoadBalancer: pod N is at RELEASE-N.domain, which you or external-dns point at its Service.
  domain: ""
  sourceRanges: []
  annotations: {}

# For clients without cluster support.
proxy:
  enabled: false
  replicas: 2
  serviceType: ClusterIP
  settings: {}
  resources:
    requests: {cpu: 100m, memory: 256Mi}
    limits: {cpu: "1", memory: 512Mi}

networkPolicy:
  enabled: false
  # NetworkPolicy peers that may reach the client port. Pods of this namespace with the label RELEASE-client=true always may.
  clients: []
  # Peers that may reach the metrics. Empty is any.
  monitors: []

# These need the Prometheus Operator.
metrics:
  serviceMonitor:
    enabled: false
    interval: 15s
    labels: {}
  prometheusRule:
    enabled: false
    labels: {}

# Runs clustertool backup --follow.
backup:
  enabled: false
  keep: 7d
  # An s3:// address. Empty is a volume, which helm uninstall keeps.
  destination: ""
  size: 32Gi
  storageClass: ""
  # A Secret whose keys become variables, such as AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.
  existingSecret: ""
  serviceAccountName: ""
  resources:
    requests: {cpu: 100m, memory: 256Mi}
    limits: {memory: 1Gi}

jobs:
  # Refuse to begin an upgrade while a shard is degraded. Turn this off for the upgrade that repairs one.
  checkBeforeUpgrade: true
  # How long to wait for pods, and for a new replica's data. Give helm a longer --timeout.
  wait: 4m
  resources:
    requests: {cpu: 50m, memory: 64Mi}
    limits: {memory: 1Gi}

nameOverride: ""
clusterDomain: cluster.local
# A primary hands its shard over, and then syncs its files.
terminationGracePeriodSeconds: 60
podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
priorityClassName: ""
# The image's user. Set runAsUser, runAsGroup and fsGroup to null where the platform chooses them.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile: {type: RuntimeDefault}
