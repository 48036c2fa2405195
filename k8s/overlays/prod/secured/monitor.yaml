apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: tieline
spec:
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels: { app.kubernetes.io/name: tieline }
  podMetricsEndpoints:
    - { port: metrics, interval: 5s }
