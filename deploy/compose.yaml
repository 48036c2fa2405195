# The sample market on one machine: docker compose -f deploy/compose.yaml up --build
# Every port is published on loopback only.
name: tieline

x-tieline: &tieline
  image: tieline:0.1.0
  read_only: true
  tmpfs: [/tmp]
  volumes: [credentials:/data]
  environment:
    TIELINE_BROKERS: kafka:9092
    TIELINE_CREDENTIALS: /data/credentials
    TIELINE_HOST: 0.0.0.0
    TIELINE_HTTP_HOST: 0.0.0.0
    TIELINE_PROBE_PORT: "7751"
    TIELINE_METRICS_PORT: "9750"
    TIELINE_CONSOLE_PORT: "8750"
    TIELINE_PEERS: gateway=gateway:7751,shard=shard:7751,allocator=allocator:7751,coordinator=coordinator:7751

x-service: &service
  <<: *tieline
  restart: unless-stopped
  depends_on:
    topics: { condition: service_completed_successfully }

services:
  kafka:
    image: apache/kafka:4.1.1
    volumes: [kafka:/var/lib/kafka/data]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    healthcheck:
      test: /opt/kafka/bin/kafka-broker-api-versions.sh --bootstrap-server localhost:9092
      interval: 5s
      retries: 30

  credentials:
    <<: *tieline
    build: { context: .., dockerfile: deploy/Dockerfile }
    command: [credentials, /data/credentials, --market, sample]

  topics:
    <<: *tieline
    command: [topics, --market, sample]
    depends_on:
      kafka: { condition: service_healthy }
      credentials: { condition: service_completed_successfully }

  gateway: { <<: *service, command: [serve, gateway], ports: ["127.0.0.1:7750:7750"] }
  shard: { <<: *service, command: [serve, shard], ports: ["127.0.0.1:7752:7750"] }
  allocator: { <<: *service, command: [serve, allocator], ports: ["127.0.0.1:7753:7750"] }
  coordinator: { <<: *service, command: [serve, coordinator], ports: ["127.0.0.1:7754:7750"] }
  marketdata: { <<: *service, command: [serve, marketdata], ports: ["127.0.0.1:7755:7750", "127.0.0.1:8750:8750"] }

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes: ["./prometheus:/etc/prometheus:ro"]
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: grafana/grafana:12.1.0
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/var/lib/grafana/dashboards:ro
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
    ports: ["127.0.0.1:3000:3000"]

volumes:
  kafka:
  credentials:
