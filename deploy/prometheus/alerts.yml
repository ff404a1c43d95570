# docs/operations.md says what each alert means and what to do. alerts.test.yml tests them.
groups:
  # Is every line being regulated, and by exactly one instance?
  - name: regulator-availability
    rules:
      - alert: NoRegulatorAnswers
        expr: absent(up{job="regulator"} == 1)
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "No regulator answers Prometheus"

      # Looking back a day finds a line whose instances have all gone, and their metrics with them.
      - alert: LineWithoutLeader
        expr: |
          group by (line) (
            last_over_time(regulator_leader{job="regulator"}[1d])
            unless last_over_time(regulator_shadow[1d]) == 1
          )
          unless on (line) (regulator_leader{job="regulator"} == 1 unless regulator_shadow == 1)
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.line }}: no instance leads, so no commands are sent"

      - alert: LineWithTwoLeaders
        expr: sum by (line) (regulator_leader{job="regulator"} unless regulator_shadow == 1) > 1
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.line }}: more than one instance is sending commands"

      - alert: RegulatorDown
        expr: up{job="regulator"} == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: RegulatorRestarting
        expr: changes(process_start_time_seconds{job="regulator"}[15m]) > 2
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} keeps restarting"

      - alert: StandbyMissing
        expr: |
          count by (line) (regulator_leader{job="regulator"}) == 1
          and max_over_time(count by (line) (regulator_leader{job="regulator"})[1d:5m]) > 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.line }}: only one instance of the pair is left"

      # An update of a pair changes the leader twice.
      - alert: LeaderFlapping
        expr: max by (line) (changes(regulator_epoch{job="regulator"}[15m])) > 3
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.line }}: the leader keeps changing"

  # The daemon's own alarms. `for` lets a restart of the broker or an etcd election pass.
  - name: regulator-alarms
    rules:
      - alert: BrokerDown
        expr: regulator_alarm{job="regulator", alarm="broker_down"} == 1
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.line }}: {{ $labels.instance }} has no connection to the broker"

      - alert: PublishDenied
        expr: regulator_alarm{job="regulator", alarm="publish_denied"} == 1
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.line }}: the broker discards what {{ $labels.instance }} publishes"

      # An instance without a broker hears no feed either, and BrokerDown says why.
      - alert: FeedSilent
        expr: |
          max by (line) (
            regulator_alarm{job="regulator", alarm="feed_silent"} == 1
            and on (instance, line) regulator_broker_connected{job="regulator"} == 1
          )
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.line }}: no usable positions while trains should be running"

      - alert: TwoLeaders
        expr: regulator_alarm{job="regulator", alarm="two_leaders"} == 1
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.line }}: {{ $labels.instance }} sees another instance commanding the line"

      - alert: OrdersUnreadable
        expr: regulator_alarm{job="regulator", alarm="orders_unreadable"} == 1
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.line }}: {{ $labels.instance }} does not receive orders"

      - alert: FeedClockWrong
        expr: regulator_alarm{job="regulator", alarm="feed_clock_wrong"} == 1
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.line }}: {{ $labels.instance }} gets positions with the wrong time"

      - alert: OrderUnmatched
        expr: regulator_alarm{job="regulator", alarm="order_unmatched"} == 1
        for: 15s
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.line }}: {{ $labels.instance }} has an order that no longer bears on what it named"

      - alert: TimetableMoved
        expr: regulator_alarm{job="regulator", alarm="timetable_moved"} == 1
        for: 15s
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.line }}: {{ $labels.instance }} sees trips run far from their timetabled times"

      - alert: LongWait
        expr: regulator_alarm{job="regulator", alarm="long_wait"} == 1
        for: 15s
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.line }}: {{ $labels.instance }} has told a train to wait far longer than a usual layover"

      - alert: TooManyTrains
        expr: regulator_alarm{job="regulator", alarm="too_many_trains"} == 1
        for: 15s
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.line }}: {{ $labels.instance }} has more trains than its forecast holds"

      - alert: EtcdUnreachable
        expr: regulator_alarm{job="regulator", alarm="etcd_unreachable"} == 1
        for: 30s
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.line }}: {{ $labels.instance }} cannot reach etcd, so it cannot lead"

      - alert: JournalFailing
        expr: regulator_alarm{job="regulator", alarm="journal_failing"} == 1
        for: 30s
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.line }}: {{ $labels.instance }} is regulating without a record"

      - alert: Overloaded
        expr: regulator_alarm{job="regulator", alarm="overloaded"} == 1
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.line }}: {{ $labels.instance }} is shedding input"

      - alert: ReloadFailed
        expr: regulator_alarm{job="regulator", alarm="reload_failed"} == 1
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.line }}: {{ $labels.instance }} refused its new configuration"

      - alert: InternalError
        expr: regulator_alarm{job="regulator", alarm="internal_error"} == 1
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.line }}: {{ $labels.instance }} met a fault in its own code"

  # Both instances of a pair count every input, so `max by (line)` gives one alert for the two.
  - name: regulator-quality
    rules:
      - alert: InputRejected
        expr: |
          max by (line) (
            sum by (instance, line) (rate(regulator_rejections_total{job="regulator"}[5m]))
            / sum by (instance, line) (rate(regulator_messages_total{job="regulator"}[5m])) > 0.1
          )
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.line }}: over a tenth of the input is rejected"

      - alert: CallsReportedLate
        expr: |
          max by (line) (increase(regulator_rejections_total{job="regulator", reason="expired"}[10m])) > 5
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.line }}: arrivals are reported too late to be given a command"

      # One missed for four decided is a fifth of all calls.
      - alert: CallsMissed
        expr: |
          max by (line) (
            increase(regulator_missed_calls_total{job="regulator"}[15m]) > 5
            and increase(regulator_missed_calls_total{job="regulator"}[15m])
              > increase(regulator_level_count{job="regulator"}[15m]) / 4
          )
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.line }}: trains pass stops without being reported there"

      - alert: StrategyFailing
        expr: max by (line) (increase(regulator_fallbacks_total{job="regulator"}[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.line }}: the strategy failed, and the fixed table was sent instead"

      - alert: DecisionsSlow
        expr: |
          histogram_quantile(0.9, rate(regulator_decision_latency_seconds_bucket{job="regulator"}[5m])) > 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.line }}: {{ $labels.instance }} takes over a second to answer an arrival"

      - alert: LineRunningLate
        expr: |
          max by (line) (histogram_quantile(0.5, rate(regulator_delay_seconds_bucket{job="regulator"}[15m]))) > 300
        for: 10m
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.line }}: half of the arrivals are over five minutes late"

      - alert: LineNotInAuto
        expr: |
          max by (line, mode) (
            regulator_mode{job="regulator", mode!="auto"} == 1
            and on (instance, line) regulator_leader{job="regulator"} == 1
          )
        for: 1h
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.line }} has been in {{ $labels.mode }} mode for an hour"

      - alert: Blockage
        expr: max by (line) (regulator_alarm{job="regulator", alarm="blockage"}) == 1
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.line }}: a train has stood or crawled far too long"

      - alert: TimesDrifting
        expr: |
          max by (line) (
            (
              abs(regulator_dwell_overrun_seconds{job="regulator"}) > 5
              or abs(regulator_run_overrun_seconds{job="regulator"}) > 3
            )
            and on (instance, line) regulator_shadow{job="regulator"} == 0
            and on (instance, line) regulator_trains{job="regulator"} > 0
          )
        for: 30m
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.line }}: dwells or runs keep differing from what is commanded"
