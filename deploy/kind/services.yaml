# The seed: its name resolves to every pod, and slotd-N.slotd to one.
apiVersion: v1
kind: Service
metadata:
  name: slotd
spec:
  clusterIP: None
  # Nodes need each other in order to become ready.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: slotd
  ports:
    - {name: client, port: 6379, targetPort: client}
    - {name: http, port: 9379, targetPort: http}
# A NodePort for each pod that there can be. A client that is redirected to a pod
# must reach it, ready or not, to hear that it is loading or has handed over.
---
apiVersion: v1
kind: Service
metadata: {name: slotd-0}
spec:
  type: NodePort
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: slotd-0}
  ports: [{name: client, port: 6379, targetPort: client, nodePort: 30000}]
---
apiVersion: v1
kind: Service
metadata: {name: slotd-1}
spec:
  type: NodePort
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: slotd-1}
  ports: [{name: client, port: 6379, targetPort: client, nodePort: 30001}]
---
apiVersion: v1
kind: Service
metadata: {name: slotd-2}
spec:
  type: NodePort
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: slotd-2}
  ports: [{name: client, port: 6379, targetPort: client, nodePort: 30002}]
---
apiVersion: v1
kind: Service
metadata: {name: slotd-3}
spec:
  type: NodePort
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: slotd-3}
  ports: [{name: client, port: 6379, targetPort: client, nodePort: 30003}]
---
apiVersion: v1
kind: Service
metadata: {name: slotd-4}
spec:
  type: NodePort
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: slotd-4}
  ports: [{name: client, port: 6379, targetPort: client, nodePort: 30004}]
---
apiVersion: v1
kind: Service
metadata: {name: slotd-5}
spec:
  type: NodePort
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: slotd-5}
  ports: [{name: client, port: 6379, targetPort: client, nodePort: 30005}]
---
apiVersion: v1
kind: Service
metadata: {name: slotd-6}
spec:
  type: NodePort
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: slotd-6}
  ports: [{name: client, port: 6379, targetPort: client, nodePort: 30006}]
---
apiVersion: v1
kind: Service
metadata: {name: slotd-7}
spec:
  type: NodePort
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: slotd-7}
  ports: [{name: client, port: 6379, targetPort: client, nodePort: 30007}]
---
apiVersion: v1
kind: Service
metadata: {name: slotd-8}
spec:
  type: NodePort
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: slotd-8}
  ports: [{name: client, port: 6379, targetPort: client, nodePort: 30008}]
---
apiVersion: v1
kind: Service
metadata: {name: slotd-9}
spec:
  type: NodePort
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: slotd-9}
  ports: [{name: client, port: 6379, targetPort: client, nodePort: 30009}]
