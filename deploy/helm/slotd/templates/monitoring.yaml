{{- $name := include "slotd.name" . }}
{{- with .Values.metrics.serviceMonitor }}
{{- if .enabled }}
# Every pod with metrics, ready or not. The proxy's own Service may lead outside, and so has no such port.
apiVersion: v1
kind: Service
metadata:
  {{- include "slotd.metadata" (list $ "metrics" "-metrics") | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{- include "slotd.release" $ | nindent 4 }}
  ports:
    - {name: http, port: 9379, targetPort: http}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- mergeOverwrite (include "slotd.metadata" (list $ "metrics" "") | fromYaml) (dict "labels" .labels) | toYaml | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "slotd.selector" (list $ "metrics") | nindent 6 }}
  endpoints:
    - port: http
      path: /metrics
      interval: {{ .interval }}
      # The alerts and the dashboard take a job for a cluster, and an instance for a node, whose address changes.
      relabelings:
        - {action: replace, targetLabel: job, replacement: {{ printf "%s/%s" $.Release.Namespace $name | quote }}}
        - {action: replace, targetLabel: instance, sourceLabels: [__meta_kubernetes_pod_name]}
{{- end }}
{{- end }}
{{- with .Values.metrics.prometheusRule }}
{{- if .enabled }}
{{- /* Each rule is limited to this release, or two releases would both alert on either. */}}
{{- $job := printf "job=\"%s/%s\"" $.Release.Namespace $name }}
{{- $rules := $.Files.Get "files/alerts.yaml" | fromYaml }}
{{- range $rules.groups }}
{{- range .rules }}
{{- $_ := set . "expr" (regexReplaceAll "\\b(slotd_\\w+|clustertool_\\w+|up)\\b" .expr (printf "${1}{%s}" $job) | replace "}{" ",") }}
{{- end }}
{{- end }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- mergeOverwrite (include "slotd.metadata" (list $ "metrics" "") | fromYaml) (dict "labels" .labels) | toYaml | nindent 2 }}
spec: {{- toYaml $rules | nindent 2 }}
{{- end }}
{{- end }}
