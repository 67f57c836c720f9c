{{/* The name of the StatefulSet and of its headless Service. It leaves room for the suffixes of pods and Jobs. */}}
{{- define "slotd.name" -}}
{{- $name := ternary .Release.Name (printf "%s-slotd" .Release.Name) (contains "slotd" .Release.Name) -}}
{{- $name = .Values.nameOverride | default $name -}}
{{- if or (gt (len $name) 45) (not (regexMatch "^[a-z][-a-z0-9]*$" $name)) -}}
{{- fail (printf "%s is too long for the name of a StatefulSet, or unfit for that of a Service: set nameOverride" $name) -}}
{{- end -}}
{{- $name -}}
{{- end }}

{{- define "slotd.pods" -}}
{{ mul .Values.shards (add1 .Values.replicas) }}
{{- end }}

{{- define "slotd.secret" -}}
{{ .Values.auth.existingSecret | default (include "slotd.name" .) }}
{{- end }}

{{- define "slotd.release" -}}
app.kubernetes.io/name: slotd
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* These two take (list $ COMPONENT). */}}
{{- define "slotd.selector" -}}
{{ include "slotd.release" (first .) }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "slotd.labels" -}}
{{ include "slotd.selector" . }}
app.kubernetes.io/managed-by: {{ (first .).Release.Service }}
{{- end }}

{{/* Takes (list $ COMPONENT SUFFIX). */}}
{{- define "slotd.metadata" -}}
name: {{ print (include "slotd.name" (first .)) (last .) | quote }}
namespace: {{ (first .).Release.Namespace | quote }}
labels:
  {{- include "slotd.labels" (slice . 0 2) | nindent 2 }}
{{- end }}
