# For `dagster dev` in the checkout, when DAGSTER_HOME is not set.
telemetry:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 2
    tag_concurrency_limits:
      # A seasonal buy follows the weeks before it, so a backfill goes one week at a time.
      - {key: dagster/backfill, limit: 1}
python_logs:
  python_log_level: WARNING
nux:
  enabled: false
