apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../workload]
nameSuffix: -coordinator
labels:
  - pairs: { app.kubernetes.io/component: coordinator }
    includeSelectors: true
patches:
  - target: { kind: Deployment }
    patch: |
      - { op: add, path: /spec/template/spec/containers/0/args/-, value: coordinator }
      - op: replace
        path: /spec/template/spec/containers/0/resources
        value: { requests: { cpu: "1", memory: 2Gi }, limits: { memory: 4Gi } }
