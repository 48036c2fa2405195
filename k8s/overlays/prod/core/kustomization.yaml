apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: tieline
resources: [../../../base, ../shard-west, ../shard-north, topics.yaml, users.yaml, rules.yaml]
components: [../secured]
configMapGenerator:
  - name: tieline-market
    files: [market.toml]
  - name: tieline-settings
    behavior: merge
    literals:
      - TIELINE_PEERS=shard west=tieline-shard-west:7751,shard north=tieline-shard-north:7751,allocator=tieline-allocator:7751,coordinator=tieline-coordinator:7751
patches:
  - path: kafka.yaml
  - target: { kind: Job }
    patch: |
      - { op: replace, path: /spec/template/spec/containers/0/args, value: [topics, --market, /etc/tieline/market/market.toml] }
      - { op: add, path: /spec/template/spec/containers/0/volumeMounts/-, value: { name: market, mountPath: /etc/tieline/market } }
      - { op: add, path: /spec/template/spec/volumes/-, value: { name: market, configMap: { name: tieline-market } } }
  # Each service logs in as its own Kafka user, whose password Strimzi keeps in a secret of that name.
  - target: { kind: Deployment|Job, name: tieline-topics.* }
    patch: |
      - { op: add, path: /spec/template/spec/containers/0/env/-, value: { name: TIELINE_KAFKA_SASL_USERNAME, value: tieline-topics } }
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: { name: TIELINE_KAFKA_SASL_PASSWORD, valueFrom: { secretKeyRef: { name: tieline-topics, key: password } } }
  - target: { kind: Deployment|Job, name: tieline-shard.* }
    patch: |
      - { op: add, path: /spec/template/spec/containers/0/env/-, value: { name: TIELINE_KAFKA_SASL_USERNAME, value: tieline-shard } }
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: { name: TIELINE_KAFKA_SASL_PASSWORD, valueFrom: { secretKeyRef: { name: tieline-shard, key: password } } }
  - target: { kind: Deployment|Job, name: tieline-allocator.* }
    patch: |
      - { op: add, path: /spec/template/spec/containers/0/env/-, value: { name: TIELINE_KAFKA_SASL_USERNAME, value: tieline-allocator } }
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: { name: TIELINE_KAFKA_SASL_PASSWORD, valueFrom: { secretKeyRef: { name: tieline-allocator, key: password } } }
  - target: { kind: Deployment|Job, name: tieline-coordinator.* }
    patch: |
      - { op: add, path: /spec/template/spec/containers/0/env/-, value: { name: TIELINE_KAFKA_SASL_USERNAME, value: tieline-coordinator } }
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: { name: TIELINE_KAFKA_SASL_PASSWORD, valueFrom: { secretKeyRef: { name: tieline-coordinator, key: password } } }
  - target: { kind: Deployment|Job, name: tieline-marketdata.* }
    patch: |
      - { op: add, path: /spec/template/spec/containers/0/env/-, value: { name: TIELINE_KAFKA_SASL_USERNAME, value: tieline-marketdata } }
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: { name: TIELINE_KAFKA_SASL_PASSWORD, valueFrom: { secretKeyRef: { name: tieline-marketdata, key: password } } }
