# What the apply service gives to `clustertool apply`.
replicas: 1
nodes:
  - slotd-0:6379
  - slotd-1:6379
  - slotd-2:6379
  - slotd-3:6379
  - slotd-4:6379
  - slotd-5:6379
