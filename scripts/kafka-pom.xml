<?xml version="1.0" encoding="UTF-8"?>
<!-- Names the Apache Kafka release that scripts/local_kafka.py resolves and runs. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>tieline</groupId>
  <artifactId>local-kafka</artifactId>
  <version>1</version>
  <properties><kafka.version>4.1.1</kafka.version></properties>
  <dependencies>
    <dependency><groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>${kafka.version}</version></dependency>
    <dependency><groupId>org.apache.kafka</groupId><artifactId>kafka-tools</artifactId><version>${kafka.version}</version></dependency>
  </dependencies>
</project>
