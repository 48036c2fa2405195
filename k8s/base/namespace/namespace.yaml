# What each of Tieline's namespaces has: the restricted pod standard, and no traffic but what is named.
apiVersion: v1
kind: Namespace
metadata:
  name: tieline
  labels:
    app.kubernetes.io/part-of: tieline
    pod-security.kubernetes.io/enforce: restricted
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: default-deny
spec:
  podSelector: {}
  policyTypes: [Ingress, Egress]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: dns
spec:
  podSelector: {}
  policyTypes: [Egress]
  egress:
    - to:
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: kube-system }
      ports:
        - { protocol: UDP, port: 53 }
        - { protocol: TCP, port: 53 }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: services
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: tieline }
  policyTypes: [Ingress, Egress]
  ingress:
    - from: # label your load balancer's or ingress controller's namespace so
        - namespaceSelector:
            matchLabels: { tieline/clients: "true" }
      ports: [{ port: 7750 }, { port: 8750 }]
    - from:
        - namespaceSelector:
            matchLabels: { tieline/monitoring: "true" }
      ports: [{ port: 9750 }]
    - from: # the console asks each service for its health
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: tieline }
          podSelector:
            matchLabels: { app.kubernetes.io/component: marketdata }
      ports: [{ port: 7751 }]
  egress:
    - to:
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: tieline }
          podSelector:
            matchLabels: { strimzi.io/cluster: kafka }
      ports: [{ port: 9092 }, { port: 9093 }]
    - to:
        - namespaceSelector:
            matchLabels: { app.kubernetes.io/part-of: tieline }
      ports: [{ port: 7751 }]
