{{- if .Values.backup.enabled }}
{{- $name := include "slotd.name" . }}
{{- $backup := .Values.backup }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "slotd.metadata" (list . "backup" "-backup") | nindent 2 }}
spec:
  replicas: 1
  # An archive has one writer.
  strategy: {type: Recreate}
  selector:
    matchLabels: {{- include "slotd.selector" (list . "backup") | nindent 6 }}
  template:
    metadata:
      {{- include "slotd.podMetadata" (list . "backup") | nindent 6 }}
    spec:
      {{- include "slotd.pod" . | nindent 6 }}
      {{- with $backup.serviceAccountName }}
      serviceAccountName: {{ quote . }}
      {{- end }}
      containers:
        - name: clustertool
          {{- include "slotd.container" . | nindent 10 }}
          {{- include "slotd.clustertool" . | nindent 10 }}
          args:
            - backup
            - {{ $name }}:6379
            - {{ $backup.destination | default "/backup/archive" | quote }}
            - --follow
            - --keep={{ $backup.keep }}
            - --metrics=:9379
          {{- with $backup.existingSecret }}
          envFrom:
            - secretRef: {name: {{ quote . }}}
          {{- end }}
          ports:
            - {name: http, containerPort: 9379}
          resources: {{- toYaml $backup.resources | nindent 12 }}
          volumeMounts:
            - {name: backup, mountPath: /backup}
            {{- include "slotd.tlsMount" . | indent 12 }}
      volumes:
        - name: backup
          {{- if $backup.destination }}
          emptyDir: {}
          {{- else }}
          persistentVolumeClaim: {claimName: {{ $name }}-backup}
          {{- end }}
        {{- include "slotd.tlsVolume" . | indent 8 }}
{{- if not $backup.destination }}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "slotd.metadata" (list . "backup" "-backup") | nindent 2 }}
  annotations:
    helm.sh/resource-policy: keep
spec:
  accessModes: [ReadWriteOnce]
  {{- with $backup.storageClass }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests: {storage: {{ $backup.size }}}
{{- end }}
{{- end }}
