{{- if .Values.external.enabled }}
{{- $name := include "slotd.name" . }}
{{- $indexes := until (include "slotd.pods" . | int) }}
{{- $external := .Values.external }}
# What each pod announces. A variable cannot add the pod's index to a port.
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "slotd.metadata" (list . "external" "-external") | nindent 2 }}
data:
  {{- range $indexes }}
  {{ $name }}-{{ . }}.conf: |
    {{- if eq $external.type "NodePort" }}
    cluster-announce-{{ ternary "tls-port" "port" $.Values.tls.enabled }} {{ add $external.firstNodePort . }}
    {{- else }}
    cluster-announce-hostname {{ $name }}-{{ . }}.{{ $external.domain }}
    cluster-preferred-endpoint-type hostname
    cluster-announce-ip {{ $name }}-{{ . }}.{{ $external.domain }}
    {{- end }}
  {{- end }}
{{- range $indexes }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "slotd.metadata" (list $ "external" (printf "-%d" .)) | nindent 2 }}
  {{- $annotations := deepCopy $external.annotations }}
  {{- if eq $external.type "LoadBalancer" }}
  {{- $_ := set $annotations "external-dns.alpha.kubernetes.io/hostname" (printf "%s-%d.%s" $name . $external.domain) }}
  {{- end }}
  annotations: {{- toYaml $annotations | nindent 4 }}
spec:
  type: {{ $external.type }}
  {{- if and (eq $external.type "LoadBalancer") $external.sourceRanges }}
  loadBalancerSourceRanges: {{- toYaml $external.sourceRanges | nindent 4 }}
  {{- end }}
  # A client that is redirected to a pod must reach it, ready or not, to hear that it is loading or has handed over.
  publishNotReadyAddresses: true
  selector:
    statefulset.kubernetes.io/pod-name: {{ $name }}-{{ . }}
  ports:
    - name: client
      port: 6379
      targetPort: client
      {{- if eq $external.type "NodePort" }}
      nodePort: {{ add $external.firstNodePort . }}
      {{- end }}
{{- end }}
{{- end }}
