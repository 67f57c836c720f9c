{{- /* Values that are each valid, and do not work together. */ -}}
{{- $pods := include "slotd.pods" . | int }}
{{- with .Values }}
{{- if gt $pods 1000 }}
{{- fail "a cluster has at most 1000 pods" }}
{{- end }}
{{- if and (eq .durability "quorum") (lt (int .replicas) 2) }}
{{- fail "durability quorum needs at least 2 replicas, or the shard stops whenever a pod restarts" }}
{{- end }}
{{- if and .maxmemoryPercent (not (dig "limits" "memory" "" .resources)) }}
{{- fail "maxmemoryPercent needs resources.limits.memory, or it would be a share of the whole machine" }}
{{- end }}
{{- if and (eq .zones.topologyKey "topology.kubernetes.io/zone") (semverCompare "<1.35.0-0" $.Capabilities.KubeVersion.Version) }}
{{- fail "before Kubernetes 1.35 a pod cannot learn its zone, so a whole shard could end up in one: use the topologyKey kubernetes.io/hostname" }}
{{- end }}
{{- if eq .auth.passwordKey .auth.clusterSecretKey }}
{{- fail "auth.passwordKey and auth.clusterSecretKey must differ, or every client would know the bus secret" }}
{{- end }}
{{- range keys .podAnnotations }}
{{- if hasPrefix "slotd/" . }}
{{- fail (printf "podAnnotations cannot hold %s, as names under slotd/ are the chart's own" .) }}
{{- end }}
{{- end }}
{{- if and .auth.usersKey (not .auth.existingSecret) }}
{{- fail "auth.usersKey needs auth.existingSecret" }}
{{- end }}
{{- if and .auth.user (not .auth.usersKey) }}
{{- fail "auth.user needs auth.usersKey, with an ACL file that defines the user" }}
{{- end }}
{{- if and .metrics.prometheusRule.enabled (not .metrics.serviceMonitor.enabled) }}
{{- fail "metrics.prometheusRule needs metrics.serviceMonitor, whose labels its rules select" }}
{{- end }}
{{- if .external.enabled }}
{{- if and (eq .external.type "LoadBalancer") (not .external.domain) }}
{{- fail "external.type LoadBalancer needs external.domain, as a node must know the name by which clients reach it" }}
{{- end }}
{{- if and (eq .external.type "NodePort") (gt (add .external.firstNodePort $pods -1) (int .external.lastNodePort)) }}
{{- fail (printf "%d pods need more ports than there are from external.firstNodePort to external.lastNodePort" $pods) }}
{{- end }}
{{- if and .proxy.enabled (eq .external.type "NodePort") (regexMatch "^(127\\.|localhost$|::1$)" .external.host) }}
{{- fail "the proxy connects to the addresses that clients are told, and cannot reach the nodes at a loopback external.host" }}
{{- end }}
{{- if and .networkPolicy.enabled (not .networkPolicy.clients) }}
{{- fail "networkPolicy would shut out the clients of external: list them in networkPolicy.clients, as ipBlock peers" }}
{{- end }}
{{- end }}
{{- end }}
