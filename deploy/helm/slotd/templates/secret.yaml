{{- if not .Values.auth.existingSecret }}
{{- $held := (lookup "v1" "Secret" .Release.Namespace (include "slotd.name" .)).data | default dict }}
apiVersion: v1
kind: Secret
metadata:
  {{- include "slotd.metadata" (list . "node" "") | nindent 2 }}
  annotations:
    # It stays as long as the volumes do.
    helm.sh/resource-policy: keep
data:
  {{- range list .Values.auth.passwordKey .Values.auth.clusterSecretKey }}
  {{ quote . }}: {{ get $held . | default (randAlphaNum 48 | b64enc) | quote }}
  {{- end }}
{{- end }}
