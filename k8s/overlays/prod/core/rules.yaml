# Written by `make manifests`. Change market.toml or deploy/prometheus/rules.yml, not this file.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {name: tieline}
spec:
  groups:
  - name: tieline-recording
    rules:
    - {record: 'nemo_kind:tieline_operations:rate1m', expr: 'sum by (nemo, kind) (rate(tieline_operations_total[1m]))'}
    - {record: 'nemo_reason:tieline_refusals:rate1m', expr: 'sum by (nemo, reason) (rate(tieline_refusals_total[1m]))'}
    - {record: 'scope:tieline_trades:rate1m', expr: 'sum by (scope) (max by (log, scope) (rate(tieline_trades_total[1m])))'}
    - {record: 'nemo:tieline_order_latency_seconds:p99', expr: 'histogram_quantile(0.99, sum by (nemo, le) (rate(tieline_order_latency_seconds_bucket[1m])))'}
    - {record: 'log:tieline_ready:copies', expr: sum by (log) (tieline_ready)}
    - {record: 'log:tieline_snapshot_age_seconds:min', expr: min by (log) (time() - tieline_snapshot_timestamp_seconds)}
    - {record: 'log:tieline_copies_disagree:bool', expr: (max by (log) (tieline_checkpoint_hash) != bool min by (log) (tieline_checkpoint_hash))
        * (max by (log) (tieline_checkpoint_position) == bool min by (log) (tieline_checkpoint_position))}
  - name: tieline-alerts
    rules:
    - alert: TielineLogUnserved
      expr: max by (log) (max_over_time(tieline_ready[6h])) unless max by (log) (tieline_ready == 1)
      for: 10s
      labels: {severity: critical}
      annotations: {summary: 'No copy is folding log {{ $labels.log }}.', runbook: docs/runbook.md#tielinelogunserved}
    - alert: TielineProcessDown
      expr: up{job="tieline"} == 0
      for: 1m
      labels: {severity: warning}
      annotations: {summary: '{{ $labels.instance }} does not answer.', runbook: docs/runbook.md#tielineprocessdown}
    - alert: TielineLogCongested
      expr: tieline_log_congested == 1
      for: 15s
      labels: {severity: critical}
      annotations: {summary: 'Kafka is not confirming the appends of {{ $labels.instance }}.', runbook: docs/runbook.md#tielinelogcongested}
    - alert: TielineLogLagging
      expr: min by (log) (tieline_log_lag_seconds) > 2
      for: 1m
      labels: {severity: warning}
      annotations: {summary: 'Every copy is behind on log {{ $labels.log }}.', runbook: docs/runbook.md#tielineloglagging}
    - alert: TielineCopiesDisagree
      expr: log:tieline_copies_disagree:bool == 1
      for: 30s
      labels: {severity: critical}
      annotations: {summary: 'Copies of {{ $labels.log }} have different states at one position.', runbook: docs/runbook.md#tielinecopiesdisagree}
    - alert: TielineSnapshotOverdue
      expr: min by (log) (tieline_unsnapshotted_records) > 50000
      for: 10m
      labels: {severity: warning}
      annotations: {summary: 'Log {{ $labels.log }} has no recent snapshot.', runbook: docs/runbook.md#tielinesnapshotoverdue}
    - alert: TielineOrdersSlow
      expr: nemo:tieline_order_latency_seconds:p99 > 0.25
      for: 5m
      labels: {severity: warning}
      annotations: {summary: 'Orders of {{ $labels.nemo }} are answered slowly.', runbook: docs/runbook.md#tielineordersslow}
    - alert: TielineManyRefusals
      expr: sum by (nemo) (nemo_reason:tieline_refusals:rate1m) > 1 + 0.5 * sum by (nemo) (nemo_kind:tieline_operations:rate1m)
      for: 5m
      labels: {severity: warning}
      annotations: {summary: 'Most operations of {{ $labels.nemo }} are refused.', runbook: docs/runbook.md#tielinemanyrefusals}
    - alert: TielineBooksAway
      expr: min by (zone) (tieline_waiting_operations) > 0
      for: 30s
      labels: {severity: critical}
      annotations: {summary: 'Orders in {{ $labels.zone }} wait for a book from the allocator.', runbook: docs/runbook.md#tielinebooksaway}
    - alert: TielineAuctionWaiting
      expr: max by (auction) (tieline_auction_phase{phase="waiting"}) == 1
      for: 1m
      labels: {severity: critical}
      annotations: {summary: 'Auction {{ $labels.auction }} needs an operator''s decision.', runbook: docs/runbook.md#tielineauctionwaiting}
    - alert: TielineAuctionCancelled
      expr: max by (auction) (tieline_auction_phase{phase="cancelled"}) == 1
      for: 1m
      labels: {severity: warning}
      annotations: {summary: 'The latest auction {{ $labels.auction }} was cancelled.', runbook: docs/runbook.md#tielineauctioncancelled}
    - alert: TielineBorderHalted
      expr: max by (border) (tieline_border_halted) == 1
      for: 30m
      labels: {severity: warning}
      annotations: {summary: 'Border {{ $labels.border }} has been halted for half an hour.', runbook: docs/runbook.md#tielineborderhalted}
