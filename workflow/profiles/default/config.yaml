# This machine: snakemake --profile workflow/profiles/default
cores: all
scheduler: greedy
rerun-incomplete: true
