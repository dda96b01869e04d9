# Prometheus alert rules. Scrape every process of a league under one job, whose name begins with ftl.
# The thresholds suit the default settings.
groups:
  - name: ftl
    rules:
      - alert: FtlProcessDown
        expr: up{job=~"ftl.*"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: A process does not answer. Start it, and read its log.
      - alert: FtlNoWorker
        expr: sum by (job) (ftl_holds_lease) != 1
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: No one worker runs the league. Start one, or check that it reaches Postgres.
      - alert: FtlFlushBehind
        expr: ftl_flush_lag_entries > 2000
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: Postgres is slow or away, so stops and payouts wait.
          description: >-
            Check Postgres's disk and locks, and the worker's CPU. If the log says that Postgres
            rejects a row, remove the constraint or trigger that it names.
      - alert: FtlOrdersNotDurable
        expr: sum by (job) (increase(ftl_orders_not_durable_total[5m])) > 0
        labels: { severity: critical }
        annotations:
          summary: Orders are answered before Postgres has them.
          description: >-
            Commits are over 2 seconds behind. Check Postgres's disk and locks, and the worker's
            CPU.
      - alert: FtlOrdersUnavailable
        expr: sum by (job) (rate(ftl_orders_refused_total{code="unavailable"}[2m])) > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Orders are being refused. /readyz gives the cause.
      - alert: FtlOrdersSlow
        expr: histogram_quantile(0.99, sum by (job, le) (rate(ftl_order_seconds_bucket[5m]))) > 0.5
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: One order in a hundred takes over half a second.
          description: If the flush is not behind, add web or ws processes, and check Redis's CPU.
      - alert: FtlRequestsShed
        expr: sum by (job, lane) (rate(ftl_requests_shed_total[2m])) > 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: A process is overloaded. Add web processes, or look for a slow store.
          description: Processes help the lanes read and arrival. Any other lane points to a store.
      - alert: FtlRouteCrashing
        expr: sum by (job, route) (increase(ftl_http_requests_total{status="500"}[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: A route answers 500. The log has its traceback.
      - alert: FtlNotificationsLate
        expr: ftl_derived_lag_seconds > 60
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: Notifications and the activity feed are late.
          description: >-
            Orders go on, and nothing is lost. If the log says that rows cannot be derived, remove
            the cause that it names. Otherwise check the CPU of Postgres and the worker.
      - alert: FtlRowsRejected
        expr: ftl_outbox_depth > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: Postgres rejects a trade or a position. Its outbox table has the error.
          description: >-
            The row is kept and tried every 5 seconds. Remove the cause that the error column gives.
      - alert: FtlRedisReloaded
        expr: increase(ftl_reloads_total[5m]) > 0 and time() - process_start_time_seconds > 600
        labels: { severity: warning }
        annotations:
          summary: Redis lost its data, and was loaded again. Find out why, and run ftl audit.
      - alert: FtlFeedSilent
        expr: ftl_feed_age_seconds > 30
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: A live match's feed is silent, so its trading is halted.
          description: >-
            Check the vendor and its key in the worker's log. Trading resumes with the feed.
      - alert: FtlActorCrashed
        expr: >
          increase(ftl_actor_restarts_total[10m]) > 0
          or (ftl_actor_restarts_total unless ftl_actor_restarts_total offset 10m)
        labels: { severity: warning }
        annotations:
          summary: An actor crashed. The log has its traceback.
          description: Report it. Ten crashes of one actor in a minute can end the process.
      - alert: FtlInstrumentHalted
        expr: ftl_faulty_instruments > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: A player is halted because his actor keeps failing.
          description: >-
            He is tried again every 30 seconds, and the others trade on. Report the traceback in the
            worker's log.
      - alert: FtlStopsLate
        expr: increase(ftl_missed_breaches_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: A stop or a washout was applied late.
          description: >-
            It got its proper price. This is expected after an outage. Otherwise report it.
      - alert: FtlSocketsNearLimit
        expr: ftl_sockets > 0.8 * process_max_fds
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: A process is near its limit of open files. Add ws processes.
      - alert: FtlBackupFailing
        expr: ftl_backup_failing == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The last backup failed. The admin page says why.
      - alert: FtlBackupOld
        expr: ftl_backup_age_seconds > 2 * 86400
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The last backup is over two days old.
          description: Admin → Backups gives the cause.
      - alert: FtlDiskFilling
        expr: ftl_disk_free_bytes < 1e9
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The disk of the data or of the backups has under 1 GB free.
