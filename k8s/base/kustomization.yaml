# The services that a market has one of. Overlays add shards and gateways.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: tieline
resources: [namespace, kafka.yaml, topics-job.yaml, allocator, coordinator, marketdata]
