"""What the Snakefile calls, inside Snakemake's own process."""
