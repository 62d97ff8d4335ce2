# Today's model on a coarse lattice and a 5 × 3 grid: for trying things out, not for publishing.
extends: current.yaml
run: current_quick

bins:
  per_decade: 4

grid:
  r_dp_points: 3
  f_pbh_points: 2
  refinements: 1

search:
  chains: 2
  mixing_passes: 1

proof:
  tolerance: 0.5 # a third of the boxes that 0.1 takes
  headline_tolerance: 0.5

figures:
  dpi: 120
