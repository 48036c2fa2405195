# Written by `make manifests`. Change market.toml or deploy/prometheus/rules.yml, not this file.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [aurora, borealis, cirrus]
