apiVersion: kafka.strimzi.io/v1
kind: KafkaNodePool
metadata:
  name: nodes
  namespace: tieline
spec:
  replicas: 3
  storage: { size: 500Gi }
  resources:
    requests: { cpu: "2", memory: 8Gi }
    limits: { memory: 8Gi }
---
apiVersion: kafka.strimzi.io/v1
kind: Kafka
metadata:
  name: kafka
  namespace: tieline
spec:
  kafka:
    listeners:
      - name: tls
        port: 9093
        type: internal
        tls: true
        authentication: { type: scram-sha-512 }
        networkPolicyPeers:
          - namespaceSelector:
              matchLabels: { app.kubernetes.io/part-of: tieline }
    authorization: { type: simple }
    config:
      offsets.topic.replication.factor: 3
      min.insync.replicas: 2
  entityOperator:
    topicOperator: {}
    userOperator: {}
