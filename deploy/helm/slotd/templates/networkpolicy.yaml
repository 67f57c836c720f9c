{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "slotd.metadata" (list . "network" "") | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "slotd.release" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {{- include "slotd.selector" (list . "node") | nindent 14 }}
      ports:
        - {port: 16379, protocol: TCP}
        - {port: 16379, protocol: UDP}
    - from:
        - podSelector:
            matchLabels: {{- include "slotd.release" . | nindent 14 }}
        - podSelector:
            matchLabels:
              {{ include "slotd.name" . }}-client: "true"
        {{- with .Values.networkPolicy.clients }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      ports:
        - {port: 6379, protocol: TCP}
    - ports:
        - {port: 9379, protocol: TCP}
      {{- with .Values.networkPolicy.monitors }}
      from: {{- toYaml . | nindent 8 }}
      {{- end }}
{{- end }}
