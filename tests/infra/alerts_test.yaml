# For `promtool test rules`. Every alert fires for a job with its fault, and none for a sound one.
rule_files: [../../infra/alerts.yaml]
tests:
  - name: a sound job, and a quiet one
    interval: 1m
    input_series:
      - { series: 'up{job="shortlist"}', values: 1x60 }
      - { series: shortlist_healthy, values: 1x60 }
      - { series: shortlist_ready, values: 0 0 0 1x57 }
      - { series: shortlist_lag_records, values: 900000-10000x60 }
      - { series: shortlist_events_total, values: 0+1000x60 }
      - { series: shortlist_bad_records_total, values: 0+1x60 }
      - { series: shortlist_checkpoint_age_seconds, values: 20x60 }
      - { series: shortlist_actor_restarts_total, values: 0x30 1x29 }
      - { series: 'shortlist_events_total{instance="quiet"}', values: 5x60 }
      - { series: 'shortlist_bad_records_total{instance="quiet"}', values: 5x60 }
      - { series: 'shortlist_checkpoint_age_seconds{instance="quiet"}', values: 0+60x60 }
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertstate="firing"}[1h])
        eval_time: 1h
        exp_samples: []

  - name: jobs with faults
    interval: 1m
    input_series:
      - { series: 'up{job="shortlist",instance="down"}', values: 0x60 }
      - { series: 'shortlist_healthy{instance="stuck"}', values: 0x60 }
      - { series: 'shortlist_ready{instance="stuck"}', values: 0x60 }
      - { series: 'shortlist_healthy{instance="waiting"}', values: 1x60 }
      - { series: 'shortlist_ready{instance="waiting"}', values: 0x60 }
      - { series: 'shortlist_lag_records{instance="ill"}', values: 0+5000x60 }
      - { series: 'shortlist_events_total{instance="ill"}', values: 0+1000x60 }
      - { series: 'shortlist_bad_records_total{instance="ill"}', values: 0+50x60 }
      - { series: 'shortlist_checkpoint_age_seconds{instance="ill"}', values: 0+60x60 }
      - { series: 'shortlist_actor_restarts_total{instance="ill"}', values: 0+1x60 }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 1h
        exp_samples:
          - { labels: '{alertname="ShortlistDown",instance="down"}', value: 1 }
          - { labels: '{alertname="ShortlistStuck",instance="stuck"}', value: 1 }
          - { labels: '{alertname="ShortlistNotReady",instance="waiting"}', value: 1 }
          - { labels: '{alertname="ShortlistFallingBehind",instance="ill"}', value: 1 }
          - { labels: '{alertname="ShortlistBadRecords",instance="ill"}', value: 1 }
          - { labels: '{alertname="ShortlistCheckpointOld",instance="ill"}', value: 1 }
          - { labels: '{alertname="ShortlistActorsRestarting",instance="ill"}', value: 1 }
