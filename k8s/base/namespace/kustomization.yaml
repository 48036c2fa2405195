apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [namespace.yaml]
configMapGenerator:
  - name: tieline-settings
    literals:
      - TIELINE_BROKERS=kafka-kafka-bootstrap.tieline.svc:9092
      - TIELINE_CREDENTIALS=/etc/tieline/credentials
      - TIELINE_HOST=0.0.0.0
      - TIELINE_PORT=7750
      - TIELINE_TLS=on
      - TIELINE_PROBE_PORT=7751
      - TIELINE_HTTP_HOST=0.0.0.0
      - TIELINE_METRICS_PORT=9750
