apiVersion: 1
providers:
  - { name: Tieline, folder: Tieline, type: file, options: { path: /var/lib/grafana/dashboards } }
