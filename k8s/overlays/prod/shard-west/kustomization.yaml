apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../../base/shard]
nameSuffix: -west
labels:
  - pairs: { app.kubernetes.io/instance: west }
    includeSelectors: true
patches:
  - target: { kind: Deployment }
    patch: |
      - { op: add, path: /spec/template/spec/containers/0/env/-, value: { name: TIELINE_ZONES, value: "DE,FR,BE,NL" } }
