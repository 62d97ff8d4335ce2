# Today's model on a coarse lattice and a 5 × 3 grid: for trying things out, not for publishing.
run: current_quick

rate:
  model: hutsi_2021
  lightest_neighbour: 0.1
  torque: chen_huang

detector:
  volume: physical
  noise: aLIGO-design

background:
  frequency: 25
  limit: 2.0e-9
  waveform: xas

bounds:
  use: [evap, HSC-2020, K, OGLE-2024, OGLE-hc-2024, EROS, M, CMB-2020]

searches:
  use: [subsolar, GWTC-5]

benchmark:
  r_dp: 0.002
  f_pbh: 0.5

proof:
  tolerance: 0.1

bins:
  per_decade: 4

grid:
  r_dp_points: 3
  f_pbh_points: 2
  refinements: 1

search:
  chains: 2
  mixing_passes: 1

figures:
  dpi: 120
