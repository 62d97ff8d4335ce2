# The default run with the paper's own step counts.
run: paper_budget

search:
  coarse_steps: 1e7
  refine_steps: 1e5
