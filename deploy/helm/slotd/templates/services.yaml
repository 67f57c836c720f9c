# The seed: its name resolves to every pod, and POD.NAME to one.
apiVersion: v1
kind: Service
metadata:
  {{- include "slotd.metadata" (list . "node" "") | nindent 2 }}
spec:
  clusterIP: None
  # Nodes need each other in order to become ready.
  publishNotReadyAddresses: true
  selector: {{- include "slotd.selector" (list . "node") | nindent 4 }}
  ports:
    - {name: client, port: 6379, targetPort: client}
    - {name: http, port: 9379, targetPort: http}
---
# Where a client starts: any node that is ready.
apiVersion: v1
kind: Service
metadata:
  {{- include "slotd.metadata" (list . "client" "-client") | nindent 2 }}
spec:
  selector: {{- include "slotd.selector" (list . "node") | nindent 4 }}
  ports:
    - {name: client, port: 6379, targetPort: client}
