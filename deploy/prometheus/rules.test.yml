# promtool test rules rules.test.yml
# Each test holds a series that must fire, beside one that must not.
rule_files: [rules.yml]
evaluation_interval: 30s

tests:
  # A zone whose standby is still there does not fire.
  - interval: 1m
    input_series:
      - { series: 'tieline_ready{log="zone.DE",instance="a"}', values: 1 1 stale }
      - { series: 'tieline_ready{log="zone.FR",instance="a"}', values: 1 1 stale }
      - { series: 'tieline_ready{log="zone.FR",instance="b"}', values: 1x40 }
    alert_rule_test:
      - alertname: TielineLogUnserved
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: critical, log: zone.DE }
            exp_annotations:
              summary: No copy is folding log zone.DE.
              runbook: docs/runbook.md#tielinelogunserved

  - interval: 1m
    input_series:
      - { series: 'up{job="tieline",instance="a"}', values: 1 0x40 }
      - { series: 'up{job="tieline",instance="b"}', values: 1x40 }
    alert_rule_test:
      - alertname: TielineProcessDown
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: warning, job: tieline, instance: a }
            exp_annotations:
              summary: a does not answer.
              runbook: docs/runbook.md#tielineprocessdown

  - interval: 1m
    input_series:
      - { series: 'tieline_log_congested{instance="a"}', values: 0 1x40 }
      - { series: 'tieline_log_congested{instance="b"}', values: 0x40 }
    alert_rule_test:
      - alertname: TielineLogCongested
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: Kafka is not confirming the appends of a.
              runbook: docs/runbook.md#tielinelogcongested

  - interval: 1m
    input_series:
      - { series: 'tieline_log_lag_seconds{log="allocator",instance="a"}', values: 9x40 }
      - { series: 'tieline_log_lag_seconds{log="public",instance="a"}', values: 9x40 }
      - { series: 'tieline_log_lag_seconds{log="public",instance="b"}', values: 0x40 }
    alert_rule_test:
      - alertname: TielineLogLagging
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: warning, log: allocator }
            exp_annotations:
              summary: Every copy is behind on log allocator.
              runbook: docs/runbook.md#tielineloglagging

  # Different hashes at different positions are no disagreement.
  - interval: 1m
    input_series:
      - { series: 'tieline_checkpoint_hash{log="allocator",instance="a"}', values: 1x40 }
      - { series: 'tieline_checkpoint_position{log="allocator",instance="a"}', values: 5x40 }
      - { series: 'tieline_checkpoint_hash{log="allocator",instance="b"}', values: 2x40 }
      - { series: 'tieline_checkpoint_position{log="allocator",instance="b"}', values: 5x40 }
      - { series: 'tieline_checkpoint_hash{log="public",instance="a"}', values: 1x40 }
      - { series: 'tieline_checkpoint_position{log="public",instance="a"}', values: 5x40 }
      - { series: 'tieline_checkpoint_hash{log="public",instance="b"}', values: 2x40 }
      - { series: 'tieline_checkpoint_position{log="public",instance="b"}', values: 9x40 }
    alert_rule_test:
      - alertname: TielineCopiesDisagree
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: critical, log: allocator }
            exp_annotations:
              summary: Copies of allocator have different states at one position.
              runbook: docs/runbook.md#tielinecopiesdisagree

  - interval: 1m
    input_series:
      - { series: 'tieline_unsnapshotted_records{log="allocator"}', values: 60000x40 }
      - { series: 'tieline_unsnapshotted_records{log="public"}', values: 900x40 }
    alert_rule_test:
      - alertname: TielineSnapshotOverdue
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: warning, log: allocator }
            exp_annotations:
              summary: Log allocator has no recent snapshot.
              runbook: docs/runbook.md#tielinesnapshotoverdue

  - interval: 15s
    input_series:
      - { series: 'tieline_order_latency_seconds_bucket{nemo="slow",le="0.1"}', values: 0+1x80 }
      - { series: 'tieline_order_latency_seconds_bucket{nemo="slow",le="1"}', values: 0+100x80 }
      - { series: 'tieline_order_latency_seconds_bucket{nemo="slow",le="+Inf"}', values: 0+100x80 }
      - { series: 'tieline_order_latency_seconds_bucket{nemo="quick",le="0.1"}', values: 0+100x80 }
      - { series: 'tieline_order_latency_seconds_bucket{nemo="quick",le="+Inf"}', values: 0+100x80 }
    alert_rule_test:
      - alertname: TielineOrdersSlow
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, nemo: slow }
            exp_annotations:
              summary: Orders of slow are answered slowly.
              runbook: docs/runbook.md#tielineordersslow

  - interval: 15s
    input_series:
      - { series: 'tieline_operations_total{nemo="a"}', values: 0+900x80 }
      - { series: 'tieline_refusals_total{nemo="a"}', values: 0+800x80 }
      - { series: 'tieline_operations_total{nemo="b"}', values: 0+900x80 }
      - { series: 'tieline_refusals_total{nemo="b"}', values: 0+90x80 }
    alert_rule_test:
      - alertname: TielineManyRefusals
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, nemo: a }
            exp_annotations:
              summary: Most operations of a are refused.
              runbook: docs/runbook.md#tielinemanyrefusals

  - interval: 1m
    input_series:
      - { series: 'tieline_waiting_operations{zone="DE"}', values: 3x40 }
      - { series: 'tieline_waiting_operations{zone="FR"}', values: 0x40 }
    alert_rule_test:
      - alertname: TielineBooksAway
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: critical, zone: DE }
            exp_annotations:
              summary: Orders in DE wait for a book from the allocator.
              runbook: docs/runbook.md#tielinebooksaway

  - interval: 1m
    input_series:
      - { series: 'tieline_auction_phase{auction="DA",phase="waiting"}', values: 1x40 }
      - { series: 'tieline_auction_phase{auction="IDA1",phase="solving"}', values: 1x40 }
    alert_rule_test:
      - alertname: TielineAuctionWaiting
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: critical, auction: DA }
            exp_annotations:
              summary: Auction DA needs an operator's decision.
              runbook: docs/runbook.md#tielineauctionwaiting

  - interval: 1m
    input_series:
      - { series: 'tieline_auction_phase{auction="DA",phase="cancelled"}', values: 1x40 }
      - { series: 'tieline_auction_phase{auction="IDA1",phase="cancelled"}', values: 0x40 }
    alert_rule_test:
      - alertname: TielineAuctionCancelled
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: warning, auction: DA }
            exp_annotations:
              summary: The latest auction DA was cancelled.
              runbook: docs/runbook.md#tielineauctioncancelled

  - interval: 1m
    input_series:
      - { series: 'tieline_border_halted{border="DE-FR"}', values: 1x40 }
      - { series: 'tieline_border_halted{border="BE-NL"}', values: 1x20 0x20 }
    alert_rule_test:
      - alertname: TielineBorderHalted
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: warning, border: DE-FR }
            exp_annotations:
              summary: Border DE-FR has been halted for half an hour.
              runbook: docs/runbook.md#tielineborderhalted

  # A standby's trades are not counted twice.
  - interval: 15s
    input_series:
      - { series: 'tieline_trades_total{log="allocator",scope="local",instance="a"}', values: 0+30x20 }
      - { series: 'tieline_trades_total{log="allocator",scope="local",instance="b"}', values: 0+30x20 }
      - { series: 'tieline_trades_total{log="zone.DE",scope="local",instance="c"}', values: 0+15x20 }
    promql_expr_test:
      - expr: round(scope:tieline_trades:rate1m)
        eval_time: 4m
        exp_samples: [{ labels: '{scope="local"}', value: 3 }]
