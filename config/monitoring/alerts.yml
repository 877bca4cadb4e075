# For "rule_files" in prometheus.yml.
groups:
  - name: srv6fwd
    rules:
      - alert: Srv6fwdPolicyDown
        expr: srv6fwd_policy_up == 0
        labels: {severity: critical}
        annotations: {summary: "Policy {{ $labels.policy }} on {{ $labels.instance }} has no valid path"}
      - alert: Srv6fwdListDown
        expr: srv6fwd_list_up == 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "List {{ $labels.list }} of policy {{ $labels.policy }} on {{ $labels.instance }} is down"}
      - alert: Srv6fwdListFlaps
        expr: increase(srv6fwd_list_failures_total[10m]) > 5
        labels: {severity: warning}
        annotations: {summary: "List {{ $labels.list }} of policy {{ $labels.policy }} on {{ $labels.instance }} keeps failing"}
      - alert: Srv6fwdPortDown
        expr: srv6fwd_port_up == 0 and max_over_time(srv6fwd_port_up[1h]) == 1
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "Port {{ $labels.port }} on {{ $labels.instance }} has lost its link"}
      - alert: Srv6fwdOverloaded
        expr: >-
          rate(srv6fwd_rx_missed_total[1m]) > 0
          or rate(srv6fwd_drops_total{reason=~"tx-full|no-buffer|worker-full"}[1m]) > 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} loses packets that it has no room or no time for"}
      - alert: Srv6fwdBadHmac
        expr: rate(srv6fwd_drops_total{reason="hmac"}[1m]) > 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} refuses packets for their HMAC; a key may be missing"}
