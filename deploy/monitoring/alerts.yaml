# Prometheus alert rules for slotd's /metrics. docs/monitoring.md says how to load them.
groups:
  - name: slotd
    rules:
      - alert: SlotdUnreachable
        expr: up == 0 and on (job, instance) last_over_time(slotd_build_info[1h])
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes."
      - alert: SlotdClusterDown
        # A node that has yet to join a cluster knows of no slots.
        expr: slotd_cluster_ok == 0 and on (job, instance) sum by (job, instance) (slotd_cluster_slots) > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} answers CLUSTERDOWN. Run clustertool check."
      - alert: SlotdMemberFailed
        expr: max by (job) (slotd_cluster_nodes{state="failed"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} of the members of {{ $labels.job }} have failed."
      - alert: SlotdFailoversRepeat
        expr: max by (job) (increase(slotd_cluster_failovers_total[1h])) > 10
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} keeps failing over. Look for a flaky network or slow commands."
      - alert: SlotdShardHasNoMajority
        expr: slotd_cluster_durability_failures_tolerated < 0 and slotd_cluster_slots_owned > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} answers NOREPLICAS. Bring its shard's members back."
      - alert: SlotdShardDisagreesOnDurability
        expr: slotd_cluster_durability{mode="mixed"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The shard of {{ $labels.instance }} can lose writes until all of it has one cluster-durability."
      - alert: SlotdPrimaryLostItsReplicas
        expr: slotd_connected_replicas == 0 and slotd_primary == 1 and (max_over_time(slotd_connected_replicas[1d]) > 0 or min_over_time(slotd_primary[1d]) == 0)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "No replica can take over from {{ $labels.instance }}."
      - alert: SlotdReplicaLinkDown
        expr: slotd_primary_link_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is not in step with its primary."
      - alert: SlotdReplicaLags
        expr: slotd_replica_lag_bytes > 64 * 1024 * 1024 or slotd_replica_silence_seconds > 10
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.replica }} lags {{ $labels.instance }}, so a failover would lose writes."
      - alert: SlotdAOFCannotBeWritten
        expr: slotd_aof_last_write_ok == 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot write its AOF, and refuses writes. Check its disk."
      - alert: SlotdSaveFails
        expr: slotd_rdb_last_save_ok == 0 or slotd_aof_last_rewrite_ok == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot save or rewrite. Its log says why."
      - alert: SlotdMemoryNearlyFull
        # A cache that evicts is meant to be full.
        expr: slotd_memory_used_bytes / (slotd_memory_max_bytes > 0) > 0.9 unless increase(slotd_evicted_keys_total[1h]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} uses {{ $value | humanizePercentage }} of maxmemory."
      - alert: SlotdRefusesConnections
        expr: increase(slotd_connections_rejected_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is refusing connections. Check maxclients and ulimit -n."
      - alert: SlotdCommandsAreSlow
        expr: histogram_quantile(0.99, sum by (job, instance, le) (rate(slotd_command_duration_seconds_bucket[5m]))) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "On {{ $labels.instance }} one call in a hundred takes over 10 ms. See SLOWLOG."
      - alert: SlotdMoveFailed
        expr: increase(slotd_moves_total{operation="export",outcome="failed"}[15m]) > 0
        labels: {severity: info}
        annotations:
          summary: "A slot move from {{ $labels.instance }} failed. CLUSTER GETSLOTMIGRATIONS says why."
