# Makes the cluster match cluster.yaml, which `make kind-up` puts in a ConfigMap.
apiVersion: batch/v1
kind: Job
metadata:
  name: slotd-apply
spec:
  # A run that finds a node missing changes nothing, and one that is cut short is finished by the next.
  backoffLimit: 6
  template:
    metadata:
      labels:
        app.kubernetes.io/name: slotd-apply
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: clustertool
          image: slotd:dev
          imagePullPolicy: IfNotPresent
          command: [clustertool, apply, --yes, --file, /etc/slotd/cluster.yaml]
          env:
            - name: REDISCLI_AUTH
              valueFrom:
                secretKeyRef: {name: slotd, key: password}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: cluster, mountPath: /etc/slotd, readOnly: true}
      volumes:
        - name: cluster
          configMap:
            name: slotd-cluster
