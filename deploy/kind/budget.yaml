# Any two pods may be a primary and its only replica.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: slotd
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: slotd
