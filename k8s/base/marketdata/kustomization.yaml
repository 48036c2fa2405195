apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../workload]
nameSuffix: -marketdata
labels:
  - pairs: { app.kubernetes.io/component: marketdata }
    includeSelectors: true
patches:
  - target: { kind: Deployment }
    patch: |
      - { op: add, path: /spec/template/spec/containers/0/args/-, value: marketdata }
      - { op: add, path: /spec/template/spec/containers/0/ports/-, value: { name: console, containerPort: 8750 } }
      - { op: add, path: /spec/template/spec/containers/0/env/-, value: { name: TIELINE_CONSOLE_PORT, value: "8750" } }
  - target: { kind: Service }
    patch: |
      - { op: add, path: /spec/ports/-, value: { name: console, port: 8750 } }
