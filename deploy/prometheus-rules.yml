# Example alert rules. They assume a scrape job named aftlight.
groups:
  - name: aftlight
    rules:
      - alert: AftlightDown
        expr: max(up{job="aftlight"}) == 0 or max(aftlight_workers) == 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: "No API, database or worker: nothing is being forecast."}
      - alert: AftlightFeedBehind
        expr: max by (region) (aftlight_feed_lag_seconds) > 900
        for: 5m
        labels: {severity: page}
        annotations: {summary: "Earthquakes in {{ $labels.region }} may be missing."}
      - alert: AftlightRegionStale
        expr: max by (region) (aftlight_region_stale) > 0
        for: 15m
        labels: {severity: page}
        annotations: {summary: "The feed for {{ $labels.region }} is down or has stalled."}
      - alert: AftlightSequenceFault
        expr: max by (region) (aftlight_sequence_faults) > 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: "An error keeps a sequence in {{ $labels.region }} from being worked out."}
      - alert: AftlightDoubtsOpen
        expr: max by (region) (aftlight_open_doubts) > 0
        for: 1h
        labels: {severity: ticket}
        annotations: {summary: "An analyst should look at the doubts about {{ $labels.region }}."}
      - alert: AftlightForecastOverdue
        expr: max by (region) (aftlight_forecast_delay_seconds) > 900
        labels: {severity: page}
        annotations: {summary: "A forecast in {{ $labels.region }} is over 15 minutes late."}
      - alert: AftlightOutlookOverdue
        expr: max by (region) (aftlight_outlook_delay_seconds) > 900
        labels: {severity: page}
        annotations: {summary: "An outlook in {{ $labels.region }} is over 15 minutes late."}
      - alert: AftlightAlertsWaiting
        expr: max(aftlight_queue_depth{queue="deliver"}) > 0
        for: 5m
        labels: {severity: page}
        annotations: {summary: "Alerts are queued and not being sent."}
      - alert: AftlightDeliveriesFailing
        expr: max(aftlight_failed_deliveries) > 0
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "A subscriber is not receiving alerts."}
