# Written by `make manifests`. Change market.toml or deploy/prometheus/rules.yml, not this file.
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.zone.de
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.zone.DE
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '-1', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.zone.fr
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.zone.FR
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '-1', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.zone.be
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.zone.BE
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '-1', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.zone.nl
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.zone.NL
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '-1', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.zone.dk1
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.zone.DK1
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '-1', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.zone.no2
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.zone.NO2
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '-1', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.allocator
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.allocator
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '-1', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.auctions
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.auctions
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '-1', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.nemo.aurora
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.nemo.aurora
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '-1', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.nemo.borealis
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.nemo.borealis
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '-1', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.nemo.cirrus
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.nemo.cirrus
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '-1', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.public
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.public
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '-1', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.snapshots.zone.de
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.snapshots.zone.DE
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '604800000', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.snapshots.zone.fr
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.snapshots.zone.FR
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '604800000', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.snapshots.zone.be
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.snapshots.zone.BE
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '604800000', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.snapshots.zone.nl
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.snapshots.zone.NL
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '604800000', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.snapshots.zone.dk1
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.snapshots.zone.DK1
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '604800000', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.snapshots.zone.no2
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.snapshots.zone.NO2
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '604800000', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.snapshots.allocator
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.snapshots.allocator
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '604800000', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.snapshots.auctions
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.snapshots.auctions
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '604800000', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.snapshots.nemo.aurora
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.snapshots.nemo.aurora
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '604800000', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.snapshots.nemo.borealis
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.snapshots.nemo.borealis
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '604800000', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.snapshots.nemo.cirrus
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.snapshots.nemo.cirrus
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '604800000', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.snapshots.public
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.snapshots.public
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '604800000', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.markets
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.markets
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: delete, retention.ms: '-1', retention.bytes: '-1'}
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: tieline.tickers
  labels: {strimzi.io/cluster: kafka}
spec:
  topicName: tieline.tickers
  partitions: 1
  replicas: 3
  config: {message.timestamp.type: LogAppendTime, max.message.bytes: '68157440', min.insync.replicas: '2', unclean.leader.election.enable: 'false',
    cleanup.policy: 'compact,delete', retention.ms: '604800000'}
