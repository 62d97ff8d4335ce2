# snakemake --profile workflow/profiles/slurm; docs/cluster.md has the measurements.
executor: slurm

default-resources:
  # Set these two, unless your cluster's defaults will do.
  # slurm_account: my_account
  # slurm_partition: my_partition
  mem_mb: 600 * attempt
  runtime: 10m

# Run times are for the paper's step counts in 8 shards, with room for a slow node.
set-resources:
  anneal_coarse_grid: { mem_mb: 700 * attempt, runtime: 15m }
  refine_grid: { mem_mb: 700 * attempt, runtime: 10m }
  mix_neighbours: { mem_mb: 700 * attempt, runtime: 10m }
  polish_optima: { mem_mb: 700 * attempt, runtime: 5m }
  prove_optima: { mem_mb: 800 * attempt, runtime: 10m }
  solve_benchmark: { mem_mb: 800 * attempt, runtime: 10m }
  trace_frontier: { mem_mb: 800 * attempt, runtime: 10m }
  find_reach: { mem_mb: 800 * attempt, runtime: 10m }
  crosscheck_rates: { mem_mb: 500 * attempt, runtime: 5m }
  vary_choices: { mem_mb: 1500 * attempt, runtime: 30m }

jobs: 100
cores: 8 # the number of shards, unless the setting `shards` gives one
local-cores: 2
retries: 2
rerun-incomplete: true
scheduler: greedy
latency-wait: 60

# sacct, the default, hangs in silence on a cluster without accounting.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 1
seconds-between-status-checks: 2
