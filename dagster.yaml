# For `dagster dev` in the checkout, when DAGSTER_HOME is not set.
telemetry:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 2
