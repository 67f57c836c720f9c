{{- if .Values.proxy.enabled }}
{{- $fixed := dict "proxy" (printf "%s-client:6379" (include "slotd.name" .)) }}
{{- with .Values.auth.user }}{{ $_ := set $fixed "masteruser" . }}{{ end }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "slotd.metadata" (list . "proxy" "-proxy") | nindent 2 }}
spec:
  replicas: {{ int .Values.proxy.replicas }}
  selector:
    matchLabels: {{- include "slotd.selector" (list . "proxy") | nindent 6 }}
  template:
    metadata:
      {{- include "slotd.podMetadata" (list . "proxy") | nindent 6 }}
    spec:
      {{- include "slotd.pod" . | nindent 6 }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: {{ .Values.zones.topologyKey }}
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- include "slotd.selector" (list . "proxy") | nindent 14 }}
      containers:
        - name: proxy
          {{- include "slotd.container" . | nindent 10 }}
          env:
            {{- include "slotd.secretVariable" (list . "SLOTD_REQUIREPASS" .Values.auth.passwordKey) | nindent 12 }}
            {{- include "slotd.secretVariable" (list . "SLOTD_MASTERAUTH" .Values.auth.passwordKey) | nindent 12 }}
            {{- include "slotd.settings" (list . $fixed dict .Values.proxy.settings) | trim | nindent 12 }}
          ports:
            - {name: client, containerPort: 6379}
            - {name: http, containerPort: 9379}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          # Not /readyz: helm --wait would wait for a cluster that its hook forms only afterwards.
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
          resources: {{- toYaml .Values.proxy.resources | nindent 12 }}
          volumeMounts:
            {{- include "slotd.tlsMount" . | indent 12 }}
      volumes:
        {{- include "slotd.tlsVolume" . | indent 8 }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "slotd.metadata" (list . "client" "-proxy") | nindent 2 }}
spec:
  type: {{ .Values.proxy.serviceType }}
  selector: {{- include "slotd.selector" (list . "proxy") | nindent 4 }}
  ports:
    - {name: client, port: 6379, targetPort: client}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "slotd.metadata" (list . "proxy" "-proxy") | nindent 2 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {{- include "slotd.selector" (list . "proxy") | nindent 6 }}
{{- end }}
