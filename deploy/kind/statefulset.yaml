apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: slotd
spec:
  serviceName: slotd
  replicas: 6
  # A restarted node is not ready until its peers are back, so none may wait for another.
  podManagementPolicy: Parallel
  # Lets every node hear that a replica is back before the next pod is stopped.
  minReadySeconds: 5
  updateStrategy:
    type: RollingUpdate
  selector:
    matchLabels:
      app.kubernetes.io/name: slotd
  template:
    metadata:
      labels:
        app.kubernetes.io/name: slotd
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9379"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # A primary hands its shard over, and then syncs its files.
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: DoNotSchedule
          nodeTaintsPolicy: Honor
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: slotd
      containers:
        - name: slotd
          image: slotd:dev
          imagePullPolicy: IfNotPresent
          env:
            - name: POD_INDEX
              valueFrom:
                fieldRef:
                  fieldPath: metadata.labels['apps.kubernetes.io/pod-index']
            - name: SLOTD_APPENDONLY
              value: "yes"
            - name: SLOTD_MAXMEMORY
              value: 256mb
            - name: SLOTD_CLUSTER_ENABLED
              value: "yes"
            # The headless Service, which resolves to every pod.
            - name: SLOTD_CLUSTER_SEEDS
              value: slotd:6379
            - name: SLOTD_CLUSTER_NODE_TIMEOUT
              value: "5000"
            # Clients on the host are sent to this pod's NodePort. Nodes keep to pod addresses.
            - name: SLOTD_CLUSTER_ANNOUNCE_IP
              value: 127.0.0.1
            - name: SLOTD_CLUSTER_ANNOUNCE_PORT
              value: 3000$(POD_INDEX)
            - name: SLOTD_REQUIREPASS
              valueFrom:
                secretKeyRef: {name: slotd, key: password}
            - name: SLOTD_CLUSTER_SECRET
              valueFrom:
                secretKeyRef: {name: slotd, key: cluster-secret}
          ports:
            - {name: client, containerPort: 6379}
            - {name: http, containerPort: 9379}
            - {name: bus-tcp, containerPort: 16379}
            - {name: bus-udp, containerPort: 16379, protocol: UDP}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
          resources:
            requests: {cpu: 100m, memory: 512Mi}
            limits: {cpu: "1", memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: data, mountPath: /data}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 1Gi
