# Every rule on a 9 × 5 grid with short chains: for trying things out, not for publishing.
run: quick

grid:
  r_dp_points: 3
  f_pbh_points: 2

search:
  coarse_steps: 1e5
  refine_steps: 2e3
  mixing_passes: 2

polish:
  steps: 5e3

figures:
  dpi: 120
