apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../workload]
nameSuffix: -allocator
labels:
  - pairs: { app.kubernetes.io/component: allocator }
    includeSelectors: true
patches:
  - target: { kind: Deployment }
    patch: |
      - { op: add, path: /spec/template/spec/containers/0/args/-, value: allocator }
