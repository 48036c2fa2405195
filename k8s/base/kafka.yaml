# One broker without authentication. The production overlay makes it three, with TLS, SCRAM and ACLs.
apiVersion: kafka.strimzi.io/v1
kind: KafkaNodePool
metadata:
  name: nodes
  labels: { strimzi.io/cluster: kafka }
spec:
  replicas: 1
  roles: [controller, broker]
  storage: { type: persistent-claim, size: 10Gi, deleteClaim: false }
  resources:
    requests: { cpu: 500m, memory: 1Gi }
    limits: { memory: 2Gi }
---
apiVersion: kafka.strimzi.io/v1
kind: Kafka
metadata:
  name: kafka
spec:
  kafka:
    listeners:
      - { name: plain, port: 9092, type: internal, tls: false }
    config:
      auto.create.topics.enable: false
      offsets.topic.replication.factor: 1
---
# Strimzi writes the policies for traffic into its pods. This lets them reach each other and the API server.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: kafka
spec:
  podSelector:
    matchLabels: { strimzi.io/cluster: kafka }
  policyTypes: [Egress]
  egress:
    - to:
        - podSelector:
            matchLabels: { strimzi.io/cluster: kafka }
    - ports: [{ port: 443 }, { port: 6443 }]
