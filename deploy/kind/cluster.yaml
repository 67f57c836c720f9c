# What the Job gives to `clustertool apply`. To resize the cluster, add or remove
# nodes at the end and run `make kind-up`.
replicas: 1
nodes:
  - slotd-0.slotd:6379
  - slotd-1.slotd:6379
  - slotd-2.slotd:6379
  - slotd-3.slotd:6379
  - slotd-4.slotd:6379
  - slotd-5.slotd:6379
