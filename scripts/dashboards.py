"""Grafana's dashboards, as (title, unit, query, legend) for each panel. `make manifests` writes the JSON."""

import json

DASHBOARDS = {
    "Platform health": [
        ("Copies that are ready", "short", "log:tieline_ready:copies", "{{log}}"),
        ("Log lag", "s", "max by (log) (tieline_log_lag_seconds)", "{{log}}"),
        ("Records folded", "ops", "max by (log) (rate(tieline_records_total[1m]))", "{{log}}"),
        ("Duplicates dropped", "ops", "max by (log) (rate(tieline_duplicate_records_total[1m]))", "{{log}}"),
        ("Snapshot age", "s", "log:tieline_snapshot_age_seconds:min", "{{log}}"),
        ("Primary and standby disagree", "bool_yes_no", "log:tieline_copies_disagree:bool", "{{log}}"),
        ("Appends not confirmed", "bool_yes_no", "tieline_log_congested", "{{instance}}"),
        ("Calls by status", "reqps", "sum by (code) (rate(tieline_rpcs_total[1m]))", "{{code}}"),
        ("Memory", "bytes", 'process_resident_memory_bytes{job="tieline"}', "{{instance}}"),
        ("CPU", "percentunit", 'rate(process_cpu_seconds_total{job="tieline"}[1m])', "{{instance}}"),
    ],
    "Continuous trading": [
        ("Operations", "ops", "nemo_kind:tieline_operations:rate1m", "{{nemo}} {{kind}}"),
        ("Refusals", "ops", "nemo_reason:tieline_refusals:rate1m", "{{nemo}} {{reason}}"),
        ("Trades", "ops", "scope:tieline_trades:rate1m", "{{scope}}"),
        ("Order latency, p99", "s", "nemo:tieline_order_latency_seconds:p99", "{{nemo}}"),
        ("Open orders", "short", "max by (zone) (tieline_open_orders)", "{{zone}}"),
        ("Streams of updates", "short", "sum by (nemo) (tieline_update_streams)", "{{nemo}}"),
    ],
    "Capacity": [
        ("Use in the next open period", "percentunit", "max by (border) (tieline_border_use_ratio)", "{{border}}"),
        ("Flow in the next open period", "megwatt", "max by (border) (tieline_border_flow_megawatts)", "{{border}}"),
        ("Halted", "bool_yes_no", "max by (border) (tieline_border_halted)", "{{border}}"),
        ("Books lent to the allocator", "short", "max by (zone) (tieline_lent_books)", "{{zone}}"),
        ("Operations waiting for a book", "short", "max by (zone) (tieline_waiting_operations)", "{{zone}}"),
        (
            "MWh traded in the last hour",
            "short",
            ("sum by (scope) (max by (log, scope) (increase(tieline_traded_megawatt_hours_total[1h])))"),
            "{{scope}}",
        ),
    ],
    "Auctions": [
        ("Phase", "bool_yes_no", "max by (auction, phase) (tieline_auction_phase) == 1", "{{auction}} {{phase}}"),
        ("Time to solve", "s", "max by (auction) (tieline_auction_solve_seconds)", "{{auction}}"),
        ("Gap to the proven bound", "currencyEUR", "min by (auction) (tieline_auction_gap_euros)", "{{auction}}"),
        ("Calls with bids", "reqps", 'sum by (code) (rate(tieline_rpcs_total{method="SubmitBids"}[1m]))', "{{code}}"),
    ],
}


def dashboard_files() -> dict[str, str]:
    files = {}
    for title, panels in DASHBOARDS.items():
        uid = title.lower().replace(" ", "-")
        drawn = [
            {
                "id": index + 1,
                "title": name,
                "type": "timeseries",
                "datasource": {"type": "prometheus", "uid": "prometheus"},
                "gridPos": {"x": 12 * (index % 2), "y": 8 * (index // 2), "w": 12, "h": 8},
                "fieldConfig": {"defaults": {"unit": unit}, "overrides": []},
                "targets": [{"refId": "A", "expr": query, "legendFormat": legend}],
            }
            for index, (name, unit, query, legend) in enumerate(panels)
        ]
        head = {"uid": f"tieline-{uid}", "title": title, "tags": ["tieline"], "schemaVersion": 39, "refresh": "10s"}
        dashboard = head | {"time": {"from": "now-1h", "to": "now"}, "timezone": "Europe/Brussels", "panels": drawn}
        files[f"deploy/grafana/dashboards/{uid}.json"] = json.dumps(dashboard, indent=2) + "\n"
    return files
