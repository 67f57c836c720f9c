{{- $name := include "slotd.name" . }}
{{- $external := .Values.external }}
{{- $fixed := dict "cluster-enabled" "yes" "cluster-seeds" (printf "%s:6379" $name) "cluster-durability" .Values.durability }}
{{- with .Values.maxmemoryPercent }}{{ $_ := set $fixed "maxmemory" (printf "%d%%" (int .)) }}{{ end }}
{{- if .Values.tls.enabled }}{{ $_ := set $fixed "tls-replication" "yes" }}{{ end }}
{{- if .Values.auth.usersKey }}{{ $_ := set $fixed "aclfile" "/etc/slotd/users/users.acl" }}{{ end }}
{{- $defaults := dict "appendonly" .Values.persistence.enabled "cluster-node-timeout" 5000 }}
{{- if not .Values.persistence.enabled }}{{ $_ := set $defaults "save" "" }}{{ end }}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "slotd.metadata" (list . "node" "") | nindent 2 }}
  annotations:
    # The next upgrade checks that every shard has this many.
    slotd/replicas: {{ int .Values.replicas | quote }}
spec:
  serviceName: {{ quote $name }}
  replicas: {{ include "slotd.pods" . }}
  # A restarted node is not ready until its peers are back, so none may wait for another.
  podManagementPolicy: Parallel
  # Lets every node hear that a replica is back before the next pod is stopped.
  minReadySeconds: 5
  updateStrategy:
    # A pod without a volume comes back empty and ready at once, so a rollout would take every copy of the data.
    type: {{ ternary "RollingUpdate" "OnDelete" .Values.persistence.enabled }}
  selector:
    matchLabels: {{- include "slotd.selector" (list . "node") | nindent 6 }}
  template:
    metadata:
      {{- include "slotd.podMetadata" (list . "node") | nindent 6 }}
        slotd/announces: {{ ternary (list $external.type (int $external.firstNodePort) $external.domain | join " " | trim) "inside" $external.enabled | quote }}
    spec:
      {{- include "slotd.pod" . | nindent 6 }}
      terminationGracePeriodSeconds: {{ int .Values.terminationGracePeriodSeconds }}
      topologySpreadConstraints:
        {{- range uniq (list .Values.zones.topologyKey "kubernetes.io/hostname") }}
        - maxSkew: 1
          topologyKey: {{ . }}
          whenUnsatisfiable: {{ ternary $.Values.zones.whenUnsatisfiable "ScheduleAnyway" (eq . $.Values.zones.topologyKey) }}
          nodeTaintsPolicy: Honor
          labelSelector:
            matchLabels: {{- include "slotd.selector" (list $ "node") | nindent 14 }}
        {{- end }}
      containers:
        - name: slotd
          {{- include "slotd.container" . | nindent 10 }}
          {{- if $external.enabled }}
          args: ["/etc/slotd/external/$(POD_NAME).conf"]
          {{- end }}
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            - name: SLOTD_AVAILABILITY_ZONE
              valueFrom:
                fieldRef:
                  fieldPath: {{ ternary "spec.nodeName" (printf "metadata.labels['%s']" .Values.zones.topologyKey) (eq .Values.zones.topologyKey "kubernetes.io/hostname") }}
            {{- if and $external.enabled (eq $external.type "NodePort") }}
            - name: SLOTD_CLUSTER_ANNOUNCE_IP
              {{- if $external.host }}
              value: {{ quote $external.host }}
              {{- else }}
              valueFrom:
                fieldRef: {fieldPath: status.hostIP}
              {{- end }}
            {{- else if and .Values.tls.enabled (not $external.enabled) }}
            # A certificate can name the pod, and cannot name its address.
            {{- $_ := set $fixed "cluster-preferred-endpoint-type" "hostname" }}
            - name: SLOTD_CLUSTER_ANNOUNCE_HOSTNAME
              value: $(POD_NAME).{{ $name }}.{{ .Release.Namespace }}.svc.{{ .Values.clusterDomain }}
            {{- end }}
            {{- include "slotd.secretVariable" (list . "SLOTD_REQUIREPASS" .Values.auth.passwordKey) | nindent 12 }}
            {{- include "slotd.secretVariable" (list . "SLOTD_CLUSTER_SECRET" .Values.auth.clusterSecretKey) | nindent 12 }}
            # For kubectl exec POD -- clustertool, so that no password stands in a command line.
            {{- include "slotd.secretVariable" (list . "REDISCLI_AUTH" .Values.auth.passwordKey) | nindent 12 }}
            {{- include "slotd.settings" (list . $fixed $defaults .Values.settings) | trim | nindent 12 }}
          ports:
            - {name: client, containerPort: 6379}
            - {name: http, containerPort: 9379}
            - {name: bus-tcp, containerPort: 16379}
            - {name: bus-udp, containerPort: 16379, protocol: UDP}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
          resources: {{- toYaml .Values.resources | nindent 12 }}
          volumeMounts:
            - {name: data, mountPath: /data}
            {{- if $external.enabled }}
            - {name: external, mountPath: /etc/slotd/external, readOnly: true}
            {{- end }}
            {{- if .Values.auth.usersKey }}
            - {name: users, mountPath: /etc/slotd/users, readOnly: true}
            {{- end }}
            {{- include "slotd.tlsMount" . | indent 12 }}
      volumes:
        {{- if not .Values.persistence.enabled }}
        - {name: data, emptyDir: {}}
        {{- end }}
        {{- if $external.enabled }}
        - name: external
          configMap: {name: {{ $name }}-external}
        {{- end }}
        {{- with .Values.auth.usersKey }}
        - name: users
          secret:
            secretName: {{ include "slotd.secret" $ | quote }}
            items: [{key: {{ quote . }}, path: users.acl}]
        {{- end }}
        {{- include "slotd.tlsVolume" . | indent 8 }}
  {{- if .Values.persistence.enabled }}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.persistence.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: {storage: {{ .Values.persistence.size }}}
  {{- end }}
---
# Any two pods may be a primary and its only replica.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "slotd.metadata" (list . "node" "") | nindent 2 }}
spec:
  # An evicted pod without a volume would leave its shard a member short, and yet be ready.
  maxUnavailable: {{ ternary 1 0 .Values.persistence.enabled }}
  selector:
    matchLabels: {{- include "slotd.selector" (list . "node") | nindent 6 }}
