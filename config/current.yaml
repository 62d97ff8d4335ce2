# The same analysis with today's rate, bounds and detector. It runs offline.
run: current

rate:
  torque: chen_huang
  scale: 0.5 # each pair counts once

detector:
  volume: physical
  noise: aLIGO-design

background: # arXiv:2508.20721
  frequency: 25
  limit: 2.0e-9

bounds:
  use: [evap, HSC-2020, K, OGLE-2024, OGLE-hc-2024, EROS, M, CMB-2020]

# These bounds exclude the paper's benchmark, and the figures say so. To see allowed optima:
# benchmark:
#   r_dp: 0.002
#   f_pbh: 0.5
