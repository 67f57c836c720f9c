{{- /*
An upgrade is: check, drain, the new StatefulSet, apply. So pods go only once they are empty, and
get slots only once they run. Each Job carries its own cluster.yaml, because a hook before the
upgrade would see the old ConfigMap.
*/ -}}
{{- $name := include "slotd.name" . }}
{{- $apply := list "apply" "--yes" "--file=/etc/slotd/cluster/cluster.yaml" (printf "--timeout=%s" .Values.jobs.wait) }}
{{- $jobs := list
  (dict "name" "drain" "hook" "pre-upgrade,pre-rollback" "weight" "2" "args" (append $apply "--if-shrinking"))
  (dict "name" "apply" "hook" "post-install,post-upgrade,post-rollback" "weight" "3" "args" (append $apply (printf "--wait=%s" .Values.jobs.wait)))
  (dict "name" "test" "hook" "test" "weight" "4" "args" (list "check" (printf "%s:6379" $name) (printf "--replicas=%d" (int .Values.replicas))))
}}
{{- if .Values.jobs.checkBeforeUpgrade }}
{{- $running := dig "metadata" "annotations" "slotd/replicas" .Values.replicas (lookup "apps/v1" "StatefulSet" .Release.Namespace $name) }}
{{- $check := list "check" (printf "%s:6379" $name) (printf "--replicas=%d" (min $running .Values.replicas)) }}
{{- $jobs = prepend $jobs (dict "name" "check" "hook" "pre-upgrade" "weight" "1" "args" $check) }}
{{- end }}
{{- range $jobs }}
---
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "slotd.metadata" (list $ "job" (printf "-%s" .name)) | nindent 2 }}
  annotations:
    helm.sh/hook: {{ .hook }}
    helm.sh/hook-weight: {{ quote .weight }}
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
    helm.sh/hook-output-log-policy: hook-failed
spec:
  # Only a change that began and did not end (exit code 3) is tried again. Any other failure ends the Job at once.
  backoffLimit: 3
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions: [{type: DisruptionTarget, status: "True"}]
      - action: FailJob
        onExitCodes: {operator: NotIn, values: [3]}
  template:
    metadata:
      {{- include "slotd.podMetadata" (list $ "job") | nindent 6 }}
        slotd/cluster: |
          replicas: {{ int $.Values.replicas }}
          nodes:
          {{- range until (include "slotd.pods" $ | int) }}
            - {{ $name }}-{{ . }}.{{ $name }}:6379
          {{- end }}
    spec:
      restartPolicy: Never
      {{- include "slotd.pod" $ | nindent 6 }}
      containers:
        - name: clustertool
          {{- include "slotd.container" $ | nindent 10 }}
          {{- include "slotd.clustertool" $ | nindent 10 }}
          args: {{- toYaml .args | nindent 12 }}
          resources: {{- toYaml $.Values.jobs.resources | nindent 12 }}
          volumeMounts:
            - {name: cluster, mountPath: /etc/slotd/cluster, readOnly: true}
            {{- include "slotd.tlsMount" $ | indent 12 }}
      volumes:
        - name: cluster
          downwardAPI:
            items:
              - path: cluster.yaml
                fieldRef:
                  fieldPath: metadata.annotations['slotd/cluster']
        {{- include "slotd.tlsVolume" $ | indent 8 }}
{{- end }}
