# Written by `make manifests`. Change market.toml or deploy/prometheus/rules.yml, not this file.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: tieline-cirrus
resources: [../../gateway]
configMapGenerator:
- name: tieline-settings
  behavior: merge
  literals: [TIELINE_NEMOS=cirrus, TIELINE_KAFKA_SASL_USERNAME=tieline-gateway-cirrus]
