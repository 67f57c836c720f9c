{{/* What every pod has. */}}
{{- define "slotd.pod" -}}
automountServiceAccountToken: false
enableServiceLinks: false
securityContext: {{- toYaml .Values.podSecurityContext | nindent 2 }}
{{- with .Values.image.pullSecrets }}
imagePullSecrets: {{- toYaml . | nindent 2 }}
{{- end }}
{{- with .Values.nodeSelector }}
nodeSelector: {{- toYaml . | nindent 2 }}
{{- end }}
{{- with .Values.tolerations }}
tolerations: {{- toYaml . | nindent 2 }}
{{- end }}
{{- with .Values.priorityClassName }}
priorityClassName: {{ quote . }}
{{- end }}
{{- end }}

{{/* Takes (list $ COMPONENT). */}}
{{- define "slotd.podMetadata" -}}
labels:
  {{- merge (include "slotd.selector" . | fromYaml) (first .).Values.podLabels | toYaml | nindent 2 }}
annotations:
  {{- range $name, $value := (first .).Values.podAnnotations }}
  {{ quote $name }}: {{ quote $value }}
  {{- end }}
{{- end }}

{{- define "slotd.container" -}}
image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end }}

{{/* A variable from the Secret. Takes (list $ VARIABLE KEY). */}}
{{- define "slotd.secretVariable" -}}
- name: {{ index . 1 }}
  valueFrom:
    secretKeyRef: {name: {{ include "slotd.secret" (first .) | quote }}, key: {{ last . | quote }}}
{{- end }}

{{/* Settings as variables. Takes (list $ FIXED DEFAULTS GIVEN), and adds TLS and the ports to those that are fixed. */}}
{{- define "slotd.settings" -}}
{{- $root := first . }}
{{- $fixed := merge (dict "port" 6379 "http-port" 9379) (index . 1) }}
{{- if $root.Values.tls.enabled }}
{{- $fixed = mergeOverwrite $fixed (dict "port" "0" "tls-port" 6379 "tls-cluster" "yes" "tls-auth-clients" (ternary "yes" "no" $root.Values.tls.authClients)
  "tls-cert-file" "/etc/slotd/tls/tls.crt" "tls-key-file" "/etc/slotd/tls/tls.key" "tls-ca-cert-file" "/etc/slotd/tls/ca.crt") }}
{{- end }}
{{- $all := index . 2 }}
{{- range $name, $value := last . }}
{{- if or (hasKey $fixed $name) (has $name (list "requirepass" "cluster-secret" "availability-zone" "dir" "cluster-port" "tls-port")) (hasPrefix "cluster-announce-" $name) }}
{{- fail (printf "settings cannot hold %s, which the chart sets from its other values" $name) }}
{{- end }}
{{- $all = set $all $name $value }}
{{- end }}
{{- range $name, $value := $fixed }}{{ $all = set $all $name $value }}{{ end }}
{{- range $name, $value := $all }}
{{- if kindIs "bool" $value }}{{ $value = ternary "yes" "no" $value }}{{ else if kindIs "float64" $value }}{{ $value = int64 $value }}{{ end }}
- name: SLOTD_{{ $name | upper | replace "-" "_" }}
  value: {{ toString $value | replace "$" "$$" | quote }}
{{- end }}
{{- end }}

{{- define "slotd.tlsMount" -}}
{{- if .Values.tls.enabled }}
- {name: tls, mountPath: /etc/slotd/tls, readOnly: true}
{{- end }}
{{- end }}

{{- define "slotd.tlsVolume" -}}
{{- if .Values.tls.enabled }}
- name: tls
  secret: {secretName: {{ required "tls.enabled needs tls.existingSecret" .Values.tls.existingSecret | quote }}}
{{- end }}
{{- end }}

{{/* clustertool's command, with what it needs to reach the nodes. */}}
{{- define "slotd.clustertool" -}}
command:
  - clustertool
  {{- with .Values.auth.user }}
  - {{ printf "--user=%s" . | quote }}
  {{- end }}
  {{- if .Values.tls.enabled }}
  - --tls
  - --cacert=/etc/slotd/tls/ca.crt
  - --cert=/etc/slotd/tls/tls.crt
  - --key=/etc/slotd/tls/tls.key
  {{- end }}
env:
  {{- include "slotd.secretVariable" (list . "REDISCLI_AUTH" .Values.auth.passwordKey) | nindent 2 }}
{{- end }}
