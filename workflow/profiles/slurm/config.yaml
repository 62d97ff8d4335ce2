# snakemake --profile workflow/profiles/slurm; docs/guides/cluster.md has the measurements.
executor: slurm

# A job is two Snakemake processes and the step itself. A retry gets more of both resources.
default-resources:
  # Set these two, unless your cluster's defaults will do.
  # slurm_account: my_account
  # slurm_partition: my_partition
  mem_mb: 1200 * attempt
  runtime: 15 * attempt # minutes

# Both solvers' largest jobs hold under 70% of these requests, and take under a fifth of the time.
set-resources:
  vary_choices: { mem_mb: 1500 * attempt, runtime: 30 * attempt }

jobs: 100
cores: 8 # the number of shards, unless the setting `shards` gives one
local-cores: 2
retries: 2
rerun-incomplete: true
scheduler: greedy
latency-wait: 60

# Only for a cluster without accounting, after reading docs/guides/cluster.md:
# slurm-status-command: squeue
