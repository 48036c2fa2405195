# Written by `make manifests`. Change market.toml or deploy/prometheus/rules.yml, not this file.
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: tieline-topics
  labels: {strimzi.io/cluster: kafka}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
    - resource: {type: topic, name: tieline., patternType: prefix}
      operations: [Create, DescribeConfigs, Read, Write]
    - resource: {type: group, name: tieline., patternType: prefix}
      operations: [Read]
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: tieline-gateway-aurora
  labels: {strimzi.io/cluster: kafka}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
    - resource: {type: topic, name: tieline.nemo.aurora, patternType: literal}
      operations: [Read]
    - resource: {type: topic, name: tieline.snapshots.nemo.aurora, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.zone.BE, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.zone.DE, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.zone.FR, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.zone.NL, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.auctions, patternType: literal}
      operations: [Write]
    - resource: {type: group, name: tieline., patternType: prefix}
      operations: [Read]
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: tieline-gateway-borealis
  labels: {strimzi.io/cluster: kafka}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
    - resource: {type: topic, name: tieline.nemo.borealis, patternType: literal}
      operations: [Read]
    - resource: {type: topic, name: tieline.snapshots.nemo.borealis, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.zone.DE, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.zone.DK1, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.zone.NL, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.zone.NO2, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.auctions, patternType: literal}
      operations: [Write]
    - resource: {type: group, name: tieline., patternType: prefix}
      operations: [Read]
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: tieline-gateway-cirrus
  labels: {strimzi.io/cluster: kafka}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
    - resource: {type: topic, name: tieline.nemo.cirrus, patternType: literal}
      operations: [Read]
    - resource: {type: topic, name: tieline.snapshots.nemo.cirrus, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.zone.DE, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.zone.FR, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.auctions, patternType: literal}
      operations: [Write]
    - resource: {type: group, name: tieline., patternType: prefix}
      operations: [Read]
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: tieline-shard
  labels: {strimzi.io/cluster: kafka}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
    - resource: {type: topic, name: tieline.zone.DE, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.zone.FR, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.zone.BE, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.zone.NL, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.zone.DK1, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.zone.NO2, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.snapshots.zone.DE, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.snapshots.zone.FR, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.snapshots.zone.BE, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.snapshots.zone.NL, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.snapshots.zone.DK1, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.snapshots.zone.NO2, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.allocator, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.nemo.aurora, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.nemo.borealis, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.nemo.cirrus, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.public, patternType: literal}
      operations: [Write]
    - resource: {type: group, name: tieline., patternType: prefix}
      operations: [Read]
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: tieline-allocator
  labels: {strimzi.io/cluster: kafka}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
    - resource: {type: topic, name: tieline.allocator, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.snapshots.allocator, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.zone.DE, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.zone.FR, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.zone.BE, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.zone.NL, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.zone.DK1, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.zone.NO2, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.auctions, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.public, patternType: literal}
      operations: [Write]
    - resource: {type: group, name: tieline., patternType: prefix}
      operations: [Read]
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: tieline-coordinator
  labels: {strimzi.io/cluster: kafka}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
    - resource: {type: topic, name: tieline.auctions, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.snapshots.auctions, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.allocator, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.nemo.aurora, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.nemo.borealis, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.nemo.cirrus, patternType: literal}
      operations: [Write]
    - resource: {type: topic, name: tieline.public, patternType: literal}
      operations: [Write]
    - resource: {type: group, name: tieline., patternType: prefix}
      operations: [Read]
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: tieline-marketdata
  labels: {strimzi.io/cluster: kafka}
spec:
  authentication: {type: scram-sha-512}
  authorization:
    type: simple
    acls:
    - resource: {type: topic, name: tieline.public, patternType: literal}
      operations: [Read]
    - resource: {type: topic, name: tieline.snapshots.public, patternType: literal}
      operations: [Read, Write]
    - resource: {type: topic, name: tieline.tickers, patternType: literal}
      operations: [Write]
    - resource: {type: group, name: tieline., patternType: prefix}
      operations: [Read]
