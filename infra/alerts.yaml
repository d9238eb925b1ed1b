# Alerts for every job that Prometheus scrapes under the job name "shortlist".
groups:
  - name: shortlist
    rules:
      - alert: ShortlistDown
        expr: up{job="shortlist"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The job does not answer. Read its last log lines.

      - alert: ShortlistStuck
        expr: shortlist_healthy == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The job finishes no steps. Restart it, and see whether its output is blocked.

      - alert: ShortlistNotReady
        expr: shortlist_ready == 0 and shortlist_healthy == 1
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: The job has been waiting or replaying for long. /readyz says why.

      - alert: ShortlistFallingBehind
        expr: shortlist_lag_records > 10000 and deriv(shortlist_lag_records[10m]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Events arrive faster than the job takes them. Raise --batch-size or --actors.

      - alert: ShortlistBadRecords
        expr: rate(shortlist_bad_records_total[10m]) / rate(shortlist_events_total[10m]) > 0.01
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Over 1% of records are skipped. The page and the dead letters say why.

      # A quiet job has nothing new to save, so age alone is no fault.
      - alert: ShortlistCheckpointOld
        expr: shortlist_checkpoint_age_seconds > 900 and rate(shortlist_events_total[5m]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Events come but no checkpoint is written, so a restart will be slow. Check --state.

      - alert: ShortlistActorsRestarting
        expr: increase(shortlist_actor_restarts_total[15m]) > 3
        labels: { severity: warning }
        annotations:
          summary: Ray actors keep dying. Check the memory of the workers.
