# Today's rate, waveform, bounds and searches, over every mass. It runs offline.
run: current

rate:
  model: hutsi_2021
  lightest_neighbour: 0.1 # our rule: lighter holes act as smooth matter (docs/methods/model.md)
  torque: chen_huang # for the cross-check, and for `rate --model chen_huang`

detector:
  volume: physical
  noise: aLIGO-design

background: # arXiv:2508.20721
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

search:
  mixing_passes: 2

proof:
  tolerance: 0.1
