# The sample market: one broker, one copy of each service, and one gateway for all NEMOs.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: tieline
resources: [../../base, ../../base/shard, ../../base/gateway]
configMapGenerator:
  - name: tieline-settings
    behavior: merge
    literals:
      - TIELINE_PEERS=gateway=tieline-gateway:7751,shard=tieline-shard:7751,allocator=tieline-allocator:7751,coordinator=tieline-coordinator:7751
patches:
  - target: { kind: Deployment }
    patch: |
      - { op: replace, path: /spec/template/spec/containers/0/resources/requests, value: { cpu: 100m, memory: 256Mi } }
