apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [workload.yaml]
labels:
  - pairs: { app.kubernetes.io/name: tieline }
    includeSelectors: true
