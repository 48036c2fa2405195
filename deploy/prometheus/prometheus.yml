global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [rules.yml]

scrape_configs:
  - job_name: tieline
    static_configs:
      - targets: ["gateway:9750", "shard:9750", "allocator:9750", "coordinator:9750", "marketdata:9750"]
