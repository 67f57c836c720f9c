# Three primaries and three replicas, on 127.0.0.1:7000-7005. `make compose-up`
# builds the image and writes .env, with a random password and bus secret.

x-container: &container
  image: ${IMAGE:-slotd:dev}
  read_only: true
  cap_drop: [ALL]

x-node: &node
  <<: *container
  restart: unless-stopped
  # A primary hands its shard over, and then syncs its files.
  stop_grace_period: 60s
  cpus: 1
  networks:
    default:
      aliases: [slotd]
  healthcheck:
    test: [CMD, slotd, probe, readyz]
    interval: 5s
    timeout: 6s
    start_period: 10m

x-settings: &settings
  SLOTD_APPENDONLY: "yes"
  SLOTD_CLUSTER_ENABLED: "yes"
  SLOTD_CLUSTER_SEEDS: slotd:6379
  SLOTD_CLUSTER_NODE_TIMEOUT: "5000"
  # Clients on the host are sent to the published ports. Nodes keep to their own network.
  SLOTD_CLUSTER_ANNOUNCE_IP: 127.0.0.1
  SLOTD_REQUIREPASS: ${PASSWORD:?run make compose-up}
  SLOTD_CLUSTER_SECRET: ${CLUSTER_SECRET:?run make compose-up}

services:
  slotd-0:
    <<: *node
    environment:
      <<: *settings
      SLOTD_CLUSTER_ANNOUNCE_PORT: ${PORT_PREFIX:-700}0
    ports: ["127.0.0.1:${PORT_PREFIX:-700}0:6379"]
    volumes: ["data-0:/data"]
  slotd-1:
    <<: *node
    environment:
      <<: *settings
      SLOTD_CLUSTER_ANNOUNCE_PORT: ${PORT_PREFIX:-700}1
    ports: ["127.0.0.1:${PORT_PREFIX:-700}1:6379"]
    volumes: ["data-1:/data"]
  slotd-2:
    <<: *node
    environment:
      <<: *settings
      SLOTD_CLUSTER_ANNOUNCE_PORT: ${PORT_PREFIX:-700}2
    ports: ["127.0.0.1:${PORT_PREFIX:-700}2:6379"]
    volumes: ["data-2:/data"]
  slotd-3:
    <<: *node
    environment:
      <<: *settings
      SLOTD_CLUSTER_ANNOUNCE_PORT: ${PORT_PREFIX:-700}3
    ports: ["127.0.0.1:${PORT_PREFIX:-700}3:6379"]
    volumes: ["data-3:/data"]
  slotd-4:
    <<: *node
    environment:
      <<: *settings
      SLOTD_CLUSTER_ANNOUNCE_PORT: ${PORT_PREFIX:-700}4
    ports: ["127.0.0.1:${PORT_PREFIX:-700}4:6379"]
    volumes: ["data-4:/data"]
  slotd-5:
    <<: *node
    environment:
      <<: *settings
      SLOTD_CLUSTER_ANNOUNCE_PORT: ${PORT_PREFIX:-700}5
    ports: ["127.0.0.1:${PORT_PREFIX:-700}5:6379"]
    volumes: ["data-5:/data"]

  # Forms the cluster, or finds nothing to do, and exits.
  apply:
    <<: *container
    entrypoint: [clustertool, apply, --yes, --file, /cluster.yaml]
    environment:
      REDISCLI_AUTH: ${PASSWORD:?run make compose-up}
    volumes: ["./cluster.yaml:/cluster.yaml:ro"]
    healthcheck: {disable: true}
    depends_on:
      slotd-0: {condition: service_healthy}
      slotd-1: {condition: service_healthy}
      slotd-2: {condition: service_healthy}
      slotd-3: {condition: service_healthy}
      slotd-4: {condition: service_healthy}
      slotd-5: {condition: service_healthy}

volumes:
  data-0:
  data-1:
  data-2:
  data-3:
  data-4:
  data-5:
