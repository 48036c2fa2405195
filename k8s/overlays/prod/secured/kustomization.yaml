# What production adds in every namespace: a standby, Kafka over TLS with SCRAM, and monitoring.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [monitor.yaml]
configMapGenerator:
  - name: tieline-settings
    behavior: merge
    literals:
      - TIELINE_BROKERS=kafka-kafka-bootstrap.tieline.svc:9093
      - TIELINE_KAFKA_SECURITY_PROTOCOL=SASL_SSL
      - TIELINE_KAFKA_SASL_MECHANISM=SCRAM-SHA-512
      - TIELINE_KAFKA_SSL_CA_LOCATION=/etc/tieline/kafka/ca.crt
patches:
  - target: { kind: Deployment }
    patch: |
      - { op: replace, path: /spec/replicas, value: 2 }
  - target: { kind: Deployment|Job }
    patch: |
      - op: add
        path: /spec/template/spec/containers/0/volumeMounts/-
        value: { name: kafka-ca, mountPath: /etc/tieline/kafka, readOnly: true }
      - op: add
        path: /spec/template/spec/volumes/-
        value: { name: kafka-ca, secret: { secretName: kafka-cluster-ca-cert } }
