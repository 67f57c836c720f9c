# Prometheus alert rules for slotd's /metrics. docs/guides/monitoring.md says how to load them.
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
          summary: "{{ $labels.instance }} answers CLUSTERDOWN. Its /readyz and clustertool check say why."
      - alert: SlotdNoVoterMajority
        expr: slotd_condition{condition="no_voter_majority"} == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach a majority of the voters. Start them, or open the bus ports."
      - alert: SlotdSlotsHaveNoOwner
        expr: slotd_condition{condition="slots_unassigned"} == 1 and on (job, instance) slotd_cluster_slots_owned > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Slots of {{ $labels.job }} have no owner. Run clustertool fix."
      - alert: SlotdPrimaryNotReplaced
        expr: max by (job) (slotd_condition{condition="slots_failed"}) == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "A primary of {{ $labels.job }} has failed, and no replica has taken over. Run clustertool check."
      - alert: SlotdReplicaMayNotTakeOver
        expr: slotd_condition{condition="shard_waiting"} == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not replace its failed primary. Its /readyz says why."
      - alert: SlotdRestartedPrimaryWaits
        expr: slotd_condition{condition="recovering"} == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has restarted, and waits for a replica that may have more data. Start that replica."
      - alert: SlotdNoLease
        expr: slotd_condition{condition="no_lease"} == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "The voters do not confirm {{ $labels.instance }} as a primary. Check their disks, and the bus ports both ways."
      - alert: SlotdMoveStranded
        expr: slotd_condition{condition="move_stranded"} == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "Slots of {{ $labels.instance }} wait for the failed target of their move. Start that node."
      - alert: SlotdDiskFails
        expr: slotd_condition{condition="disk_failing"} == 1
        labels: {severity: critical}
        annotations:
          summary: "The disk of {{ $labels.instance }} is full, fails or hangs. Its /readyz says which."
      - alert: SlotdNodesConfCannotBeWritten
        expr: slotd_condition{condition="nodes_conf_unwritable"} == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot write nodes.conf, so it does not vote. Check its disk."
      - alert: SlotdReplicationHalted
        expr: slotd_condition{condition="replication_halted"} == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot apply a write of its primary, and will not take over. Its /readyz says which."
      - alert: SlotdOutOfMemory
        expr: slotd_condition{condition="out_of_memory"} == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is above maxmemory with nothing to evict, and refuses writes."
      - alert: SlotdTooFewReplicas
        expr: slotd_condition{condition="too_few_replicas"} == 1 unless on (job, instance) slotd_cluster_slots_owned == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} refuses writes, as min-replicas-to-write is not met."
      - alert: SlotdScriptIsBusy
        expr: slotd_condition{condition="busy_script"} == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "A script on {{ $labels.instance }} does not end. Send SCRIPT KILL or FUNCTION KILL."
      - alert: SlotdHoldsRequests
        expr: slotd_condition{condition=~"loop_stuck|client_pause|writes_paused|slots_held|voters_slow|majority_slow|keys_held|write_backlog"} == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} holds requests ({{ $labels.condition }}). Its /readyz gives the remedy."
      - alert: SlotdStaysUnready
        expr: slotd_condition{condition=~"loading|shutting_down|not_counted|proxy_cut_off"} == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is still not ready ({{ $labels.condition }}). Its /readyz gives the remedy."
      - alert: SlotdNoVoterToSpare
        # Without replicas, no failover is expected.
        expr: slotd_cluster_voters_spare == 0 and on (job, instance) slotd_connected_replicas > 0 and on (job, instance) slotd_cluster_slots_owned > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The loss of one voter would stop {{ $labels.job }}. clustertool check says what to do."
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
        expr: slotd_condition{condition="no_shard_majority"} == 1 and on (job, instance) slotd_cluster_slots_owned > 0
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
        expr: slotd_condition{condition="replica_out_of_step"} == 1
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
        expr: increase(slotd_connections_rejected_total[5m]) > 0 or slotd_condition{condition="too_many_clients"} == 1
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
  # These need clustertool backup --follow --metrics as a target. docs/guides/backup.md lists its metrics.
  - name: slotd-backup
    rules:
      - alert: SlotdBackupIsDown
        expr: last_over_time(clustertool_backup_lag_seconds[1d]) unless on (job) clustertool_backup_lag_seconds
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The continuous backup of {{ $labels.job }} does not answer scrapes."
      - alert: SlotdBackupLags
        expr: clustertool_backup_lag_seconds > 10
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The backup of {{ $labels.job }} is {{ $value | humanizeDuration }} behind. Its log says why."
      - alert: SlotdBackupHasGap
        # A gap is often found as the follower starts, before the first scrape.
        expr: increase(clustertool_backup_gaps_total[1h]) > 0 or (clustertool_backup_gaps_total > 0 unless clustertool_backup_gaps_total offset 1h)
        labels: {severity: warning}
        annotations:
          summary: "The backup of {{ $labels.job }} has missed writes. clustertool backup verify says which times are left."
      - alert: SlotdBackupNeedsBase
        expr: clustertool_backup_needs_base == 1
        for: 30m
        labels: {severity: critical}
        annotations:
          summary: "The newest writes of {{ $labels.job }} cannot be restored until a base is complete."
      - alert: SlotdBackupBaseIsOld
        expr: clustertool_backup_base_age_seconds > 2 * clustertool_backup_base_interval_seconds
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The newest base of {{ $labels.job }} is {{ $value | humanizeDuration }} old, so a restore takes longer and nothing is pruned."
