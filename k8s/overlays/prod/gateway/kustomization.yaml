# One NEMO's namespace. The folders under ../nemos give it a name.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../../base/namespace, ../../../base/gateway]
components: [../secured]
patches:
  - target: { kind: Deployment }
    patch: |
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: { name: TIELINE_KAFKA_SASL_PASSWORD, valueFrom: { secretKeyRef: { name: kafka-user, key: password } } }
