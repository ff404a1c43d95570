# promtool test rules alerts.test.yml
# Each alert has a quiet moment and a firing one. A value stands for a minute.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: "NoRegulatorAnswers: one of two is enough"
    interval: 1m
    input_series:
      - { series: 'up{job="regulator",instance="a"}', values: 1 0x9 }
      - { series: 'up{job="regulator",instance="b"}', values: 1x4 0x5 }
    alert_rule_test:
      - { alertname: NoRegulatorAnswers, eval_time: 4m, exp_alerts: [] }
      - alertname: NoRegulatorAnswers
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "No regulator answers Prometheus" }

  - name: "LineWithoutLeader: a takeover is quiet, and a line whose metrics have gone is not"
    interval: 1m
    input_series:
      - { series: 'regulator_leader{job="regulator",instance="a",line="L5"}', values: 1 stale }
      - { series: 'regulator_leader{job="regulator",instance="b",line="L5"}', values: 0 1x3 stale }
      # A shadow does not stand in for them.
      - { series: 'regulator_leader{job="regulator",instance="c",line="L5"}', values: 1x20 }
      - { series: 'regulator_shadow{job="regulator",instance="c",line="L5"}', values: 1x20 }
    alert_rule_test:
      - { alertname: LineWithoutLeader, eval_time: 4m, exp_alerts: [] }
      - alertname: LineWithoutLeader
        eval_time: 3h
        exp_alerts:
          - exp_labels: { severity: critical, line: L5 }
            exp_annotations: { summary: "L5: no instance leads, so no commands are sent" }

  - name: "LineWithTwoLeaders: a standby and a shadow are not leaders"
    interval: 1m
    input_series:
      - { series: 'regulator_leader{job="regulator",instance="a",line="L5"}', values: 1x9 }
      - { series: 'regulator_leader{job="regulator",instance="b",line="L5"}', values: 0x4 1x5 }
      - { series: 'regulator_leader{job="regulator",instance="c",line="L5"}', values: 1x9 }
      - { series: 'regulator_shadow{job="regulator",instance="c",line="L5"}', values: 1x9 }
    alert_rule_test:
      - { alertname: LineWithTwoLeaders, eval_time: 4m, exp_alerts: [] }
      - alertname: LineWithTwoLeaders
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical, line: L5 }
            exp_annotations: { summary: "L5: more than one instance is sending commands" }

  - name: "RegulatorDown: a restart passes"
    interval: 1m
    input_series:
      - { series: 'up{job="regulator",instance="a"}', values: 1 0 1x2 0x5 }
    alert_rule_test:
      - { alertname: RegulatorDown, eval_time: 1m, exp_alerts: [] }
      - alertname: RegulatorDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: regulator, instance: a }
            exp_annotations: { summary: "a does not answer" }

  - name: "RegulatorRestarting: two restarts pass"
    interval: 1m
    input_series:
      - { series: 'process_start_time_seconds{job="regulator",instance="a"}', values: 1 2 3x4 4x5 }
    alert_rule_test:
      - { alertname: RegulatorRestarting, eval_time: 5m, exp_alerts: [] }
      - alertname: RegulatorRestarting
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: warning, job: regulator, instance: a }
            exp_annotations: { summary: "a keeps restarting" }

  - name: "StandbyMissing: a line that never had a pair is quiet"
    interval: 1m
    input_series:
      - { series: 'regulator_leader{job="regulator",instance="a",line="L5"}', values: 1x70 }
      - { series: 'regulator_leader{job="regulator",instance="b",line="L5"}', values: 0x9 stale }
      - { series: 'regulator_leader{job="regulator",instance="a",line="L4"}', values: 1x70 }
    alert_rule_test:
      - { alertname: StandbyMissing, eval_time: 12m, exp_alerts: [] }
      - alertname: StandbyMissing
        eval_time: 1h
        exp_alerts:
          - exp_labels: { severity: warning, line: L5 }
            exp_annotations: { summary: "L5: only one instance of the pair is left" }

  - name: "LeaderFlapping: an update passes"
    interval: 1m
    input_series:
      - { series: 'regulator_epoch{job="regulator",instance="a",line="L5"}', values: 1 2 3x4 4 5x5 }
    alert_rule_test:
      - { alertname: LeaderFlapping, eval_time: 5m, exp_alerts: [] }
      - alertname: LeaderFlapping
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: warning, line: L5 }
            exp_annotations: { summary: "L5: the leader keeps changing" }

  - name: "BrokerDown: a single scrape of it passes"
    interval: 1m
    input_series:
      - series: 'regulator_alarm{job="regulator",instance="a",line="L5",alarm="broker_down"}'
        values: 0 1 0x2 1x5
    alert_rule_test:
      - { alertname: BrokerDown, eval_time: 1m, exp_alerts: [] }
      - alertname: BrokerDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical, job: regulator, instance: a, line: L5, alarm: broker_down }
            exp_annotations: { summary: "L5: a has no connection to the broker" }

  - name: "PublishDenied: a single scrape of it passes"
    interval: 1m
    input_series:
      - series: 'regulator_alarm{job="regulator",instance="a",line="L5",alarm="publish_denied"}'
        values: 0 1 0x2 1x5
    alert_rule_test:
      - { alertname: PublishDenied, eval_time: 1m, exp_alerts: [] }
      - alertname: PublishDenied
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical, job: regulator, instance: a, line: L5, alarm: publish_denied }
            exp_annotations: { summary: "L5: the broker discards what a publishes" }

  - name: "FeedSilent: it waits until there is a broker"
    interval: 1m
    input_series:
      - { series: 'regulator_alarm{job="regulator",instance="a",line="L5",alarm="feed_silent"}', values: 1x9 }
      - { series: 'regulator_broker_connected{job="regulator",instance="a",line="L5"}', values: 0x4 1x5 }
    alert_rule_test:
      - { alertname: FeedSilent, eval_time: 4m, exp_alerts: [] }
      - alertname: FeedSilent
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical, line: L5 }
            exp_annotations: { summary: "L5: no usable positions while trains should be running" }

  - name: "EtcdUnreachable: a single scrape of it passes"
    interval: 1m
    input_series:
      - series: 'regulator_alarm{job="regulator",instance="a",line="L5",alarm="etcd_unreachable"}'
        values: 0 1 0x2 1x5
    alert_rule_test:
      - { alertname: EtcdUnreachable, eval_time: 1m, exp_alerts: [] }
      - alertname: EtcdUnreachable
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: regulator, instance: a, line: L5, alarm: etcd_unreachable }
            exp_annotations: { summary: "L5: a cannot reach etcd, so it cannot lead" }

  - name: "JournalFailing: a single scrape of it passes"
    interval: 1m
    input_series:
      - series: 'regulator_alarm{job="regulator",instance="a",line="L5",alarm="journal_failing"}'
        values: 0 1 0x2 1x5
    alert_rule_test:
      - { alertname: JournalFailing, eval_time: 1m, exp_alerts: [] }
      - alertname: JournalFailing
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: regulator, instance: a, line: L5, alarm: journal_failing }
            exp_annotations: { summary: "L5: a is regulating without a record" }

  - name: "Overloaded: quiet until the alarm stands"
    interval: 1m
    input_series:
      - { series: 'regulator_alarm{job="regulator",instance="a",line="L5",alarm="overloaded"}', values: 0x4 1x5 }
    alert_rule_test:
      - { alertname: Overloaded, eval_time: 1m, exp_alerts: [] }
      - alertname: Overloaded
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: regulator, instance: a, line: L5, alarm: overloaded }
            exp_annotations: { summary: "L5: a is shedding input" }

  - name: "TwoLeaders: quiet until the alarm stands"
    interval: 1m
    input_series:
      - series: 'regulator_alarm{job="regulator",instance="a",line="L5",alarm="two_leaders"}'
        values: 0x4 1x5
    alert_rule_test:
      - { alertname: TwoLeaders, eval_time: 1m, exp_alerts: [] }
      - alertname: TwoLeaders
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical, job: regulator, instance: a, line: L5, alarm: two_leaders }
            exp_annotations: { summary: "L5: a sees another instance commanding the line" }

  - name: "OrdersUnreadable: quiet until the alarm stands"
    interval: 1m
    input_series:
      - series: 'regulator_alarm{job="regulator",instance="a",line="L5",alarm="orders_unreadable"}'
        values: 0x4 1x5
    alert_rule_test:
      - { alertname: OrdersUnreadable, eval_time: 1m, exp_alerts: [] }
      - alertname: OrdersUnreadable
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical, job: regulator, instance: a, line: L5, alarm: orders_unreadable }
            exp_annotations: { summary: "L5: a does not receive orders" }

  - name: "FeedClockWrong: quiet until the alarm stands"
    interval: 1m
    input_series:
      - series: 'regulator_alarm{job="regulator",instance="a",line="L5",alarm="feed_clock_wrong"}'
        values: 0x4 1x5
    alert_rule_test:
      - { alertname: FeedClockWrong, eval_time: 1m, exp_alerts: [] }
      - alertname: FeedClockWrong
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical, job: regulator, instance: a, line: L5, alarm: feed_clock_wrong }
            exp_annotations: { summary: "L5: a gets positions with the wrong time" }

  - name: "OrderUnmatched: quiet until the alarm stands"
    interval: 1m
    input_series:
      - series: 'regulator_alarm{job="regulator",instance="a",line="L5",alarm="order_unmatched"}'
        values: 0x4 1x5
    alert_rule_test:
      - { alertname: OrderUnmatched, eval_time: 1m, exp_alerts: [] }
      - alertname: OrderUnmatched
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: regulator, instance: a, line: L5, alarm: order_unmatched }
            exp_annotations: { summary: "L5: a has an order that no longer bears on what it named" }

  - name: "TimetableMoved: quiet until the alarm stands"
    interval: 1m
    input_series:
      - series: 'regulator_alarm{job="regulator",instance="a",line="L5",alarm="timetable_moved"}'
        values: 0x4 1x5
    alert_rule_test:
      - { alertname: TimetableMoved, eval_time: 1m, exp_alerts: [] }
      - alertname: TimetableMoved
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: regulator, instance: a, line: L5, alarm: timetable_moved }
            exp_annotations: { summary: "L5: a sees trips run far from their timetabled times" }

  - name: "LongWait: quiet until the alarm stands"
    interval: 1m
    input_series:
      - series: 'regulator_alarm{job="regulator",instance="a",line="L5",alarm="long_wait"}'
        values: 0x4 1x5
    alert_rule_test:
      - { alertname: LongWait, eval_time: 1m, exp_alerts: [] }
      - alertname: LongWait
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: regulator, instance: a, line: L5, alarm: long_wait }
            exp_annotations: { summary: "L5: a has told a train to wait far longer than a usual layover" }

  - name: "TooManyTrains: quiet until the alarm stands"
    interval: 1m
    input_series:
      - series: 'regulator_alarm{job="regulator",instance="a",line="L5",alarm="too_many_trains"}'
        values: 0x4 1x5
    alert_rule_test:
      - { alertname: TooManyTrains, eval_time: 1m, exp_alerts: [] }
      - alertname: TooManyTrains
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: regulator, instance: a, line: L5, alarm: too_many_trains }
            exp_annotations: { summary: "L5: a has more trains than its forecast holds" }

  - name: "ReloadFailed: quiet until the alarm stands"
    interval: 1m
    input_series:
      - series: 'regulator_alarm{job="regulator",instance="a",line="L5",alarm="reload_failed"}'
        values: 0x4 1x5
    alert_rule_test:
      - { alertname: ReloadFailed, eval_time: 1m, exp_alerts: [] }
      - alertname: ReloadFailed
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: regulator, instance: a, line: L5, alarm: reload_failed }
            exp_annotations: { summary: "L5: a refused its new configuration" }

  - name: "InternalError: quiet until the alarm stands"
    interval: 1m
    input_series:
      - series: 'regulator_alarm{job="regulator",instance="a",line="L5",alarm="internal_error"}'
        values: 0x4 1x5
    alert_rule_test:
      - { alertname: InternalError, eval_time: 1m, exp_alerts: [] }
      - alertname: InternalError
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: regulator, instance: a, line: L5, alarm: internal_error }
            exp_annotations: { summary: "L5: a met a fault in its own code" }

  - name: "InputRejected: 8% passes, and 15% does not"
    interval: 1m
    input_series:
      - series: 'regulator_messages_total{job="regulator",instance="a",line="L5",kind="position"}'
        values: 0+100x40
      - series: 'regulator_rejections_total{job="regulator",instance="a",line="L5",reason="unknown_stop"}'
        values: 0+8x19 160+15x20
    alert_rule_test:
      - { alertname: InputRejected, eval_time: 19m, exp_alerts: [] }
      - alertname: InputRejected
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: warning, line: L5 }
            exp_annotations: { summary: "L5: over a tenth of the input is rejected" }

  - name: "CallsReportedLate: a pair's four are not eight"
    interval: 1m
    input_series:
      - series: 'regulator_rejections_total{job="regulator",instance="a",line="L5",reason="expired"}'
        values: 0+0.4x19 8+2x20
      - series: 'regulator_rejections_total{job="regulator",instance="b",line="L5",reason="expired"}'
        values: 0+0.4x19 8+2x20
    alert_rule_test:
      - { alertname: CallsReportedLate, eval_time: 19m, exp_alerts: [] }
      - alertname: CallsReportedLate
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: warning, line: L5 }
            exp_annotations: { summary: "L5: arrivals are reported too late to be given a command" }

  - name: "CallsMissed: a tenth passes, and a third does not"
    interval: 1m
    input_series:
      - { series: 'regulator_level_count{job="regulator",instance="a",line="L5"}', values: 0+10x60 }
      - { series: 'regulator_missed_calls_total{job="regulator",instance="a",line="L5"}', values: 0+1x29 30+5x30 }
    alert_rule_test:
      - { alertname: CallsMissed, eval_time: 29m, exp_alerts: [] }
      - alertname: CallsMissed
        eval_time: 55m
        exp_alerts:
          - exp_labels: { severity: warning, line: L5 }
            exp_annotations: { summary: "L5: trains pass stops without being reported there" }

  - name: "StrategyFailing: one fallback is enough"
    interval: 1m
    input_series:
      - { series: 'regulator_fallbacks_total{job="regulator",instance="a",line="L5"}', values: 0x4 1x5 }
    alert_rule_test:
      - { alertname: StrategyFailing, eval_time: 4m, exp_alerts: [] }
      - alertname: StrategyFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, line: L5 }
            exp_annotations: { summary: "L5: the strategy failed, and the fixed table was sent instead" }

  - name: "DecisionsSlow: one in twenty passes"
    interval: 1m
    input_series:
      - series: 'regulator_decision_latency_seconds_bucket{job="regulator",instance="a",line="L5",le="1.0"}'
        values: 0+19x19 380+10x20
      - series: 'regulator_decision_latency_seconds_bucket{job="regulator",instance="a",line="L5",le="5.0"}'
        values: 0+20x40
      - series: 'regulator_decision_latency_seconds_bucket{job="regulator",instance="a",line="L5",le="+Inf"}'
        values: 0+20x40
    alert_rule_test:
      - { alertname: DecisionsSlow, eval_time: 19m, exp_alerts: [] }
      - alertname: DecisionsSlow
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: warning, job: regulator, instance: a, line: L5 }
            exp_annotations: { summary: "L5: a takes over a second to answer an arrival" }

  - name: "LineRunningLate: four in ten pass, and eight do not"
    interval: 1m
    input_series:
      - series: 'regulator_delay_seconds_bucket{job="regulator",instance="a",line="L5",le="300.0"}'
        values: 0+6x29 180+2x30
      - series: 'regulator_delay_seconds_bucket{job="regulator",instance="a",line="L5",le="600.0"}'
        values: 0+10x60
      - series: 'regulator_delay_seconds_bucket{job="regulator",instance="a",line="L5",le="+Inf"}'
        values: 0+10x60
    alert_rule_test:
      - { alertname: LineRunningLate, eval_time: 29m, exp_alerts: [] }
      - alertname: LineRunningLate
        eval_time: 58m
        exp_alerts:
          - exp_labels: { severity: info, line: L5 }
            exp_annotations: { summary: "L5: half of the arrivals are over five minutes late" }

  - name: "LineNotInAuto: it takes an hour, and the leader's mode"
    interval: 1m
    input_series:
      - { series: 'regulator_mode{job="regulator",instance="a",line="L5",mode="fixed"}', values: 1x70 }
      - { series: 'regulator_mode{job="regulator",instance="b",line="L5",mode="off"}', values: 1x70 }
      - { series: 'regulator_leader{job="regulator",instance="a",line="L5"}', values: 1x70 }
      - { series: 'regulator_leader{job="regulator",instance="b",line="L5"}', values: 0x70 }
    alert_rule_test:
      - { alertname: LineNotInAuto, eval_time: 59m, exp_alerts: [] }
      - alertname: LineNotInAuto
        eval_time: 61m
        exp_alerts:
          - exp_labels: { severity: info, line: L5, mode: fixed }
            exp_annotations: { summary: "L5 has been in fixed mode for an hour" }

  - name: "Blockage: as soon as the alarm is raised"
    interval: 1m
    input_series:
      - { series: 'regulator_alarm{job="regulator",instance="a",line="L5",alarm="blockage"}', values: 0x4 1x5 }
    alert_rule_test:
      - { alertname: Blockage, eval_time: 4m, exp_alerts: [] }
      - alertname: Blockage
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, line: L5 }
            exp_annotations: { summary: "L5: a train has stood or crawled far too long" }

  - name: "TimesDrifting: it must last, and a shadow is not obeyed"
    interval: 1m
    input_series:
      - { series: 'regulator_dwell_overrun_seconds{job="regulator",instance="a",line="L5"}', values: 1x9 8x50 }
      - { series: 'regulator_run_overrun_seconds{job="regulator",instance="a",line="L5"}', values: 0x60 }
      - { series: 'regulator_shadow{job="regulator",instance="a",line="L5"}', values: 0x60 }
      - { series: 'regulator_trains{job="regulator",instance="a",line="L5"}', values: 20x60 }
      - { series: 'regulator_run_overrun_seconds{job="regulator",instance="b",line="L1"}', values: 9x60 }
      - { series: 'regulator_shadow{job="regulator",instance="b",line="L1"}', values: 1x60 }
      - { series: 'regulator_trains{job="regulator",instance="b",line="L1"}', values: 20x60 }
    alert_rule_test:
      - { alertname: TimesDrifting, eval_time: 35m, exp_alerts: [] }
      - alertname: TimesDrifting
        eval_time: 45m
        exp_alerts:
          - exp_labels: { severity: info, line: L5 }
            exp_annotations: { summary: "L5: dwells or runs keep differing from what is commanded" }
