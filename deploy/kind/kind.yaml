kind: Cluster
apiVersion: kind.x-k8s.io/v1alpha4
name: slotd
nodes:
  # A NodePort is open on every node, so one of them is enough for the host.
  - role: control-plane
    extraPortMappings:
      - {listenAddress: 127.0.0.1, hostPort: 30000, containerPort: 30000}
      - {listenAddress: 127.0.0.1, hostPort: 30001, containerPort: 30001}
      - {listenAddress: 127.0.0.1, hostPort: 30002, containerPort: 30002}
      - {listenAddress: 127.0.0.1, hostPort: 30003, containerPort: 30003}
      - {listenAddress: 127.0.0.1, hostPort: 30004, containerPort: 30004}
      - {listenAddress: 127.0.0.1, hostPort: 30005, containerPort: 30005}
      - {listenAddress: 127.0.0.1, hostPort: 30006, containerPort: 30006}
      - {listenAddress: 127.0.0.1, hostPort: 30007, containerPort: 30007}
      - {listenAddress: 127.0.0.1, hostPort: 30008, containerPort: 30008}
      - {listenAddress: 127.0.0.1, hostPort: 30009, containerPort: 30009}
  - role: worker
  - role: worker
  - role: worker
