apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../../base/shard]
nameSuffix: -north
labels:
  - pairs: { app.kubernetes.io/instance: north }
    includeSelectors: true
patches:
  - target: { kind: Deployment }
    patch: |
      - { op: add, path: /spec/template/spec/containers/0/env/-, value: { name: TIELINE_ZONES, value: "DK1,NO2" } }
