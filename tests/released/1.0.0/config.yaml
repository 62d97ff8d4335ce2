run: 1.0.0
shards: null
cosmology:
  h0: 67.4
  omega_m: 0.315
  omega_dm: 0.264
  z_eq: 3402.0
bins:
  lightest: 1.0e-17
  window_min: 0.1
  window_max: 1.0
  heaviest: 1000.0
  below: 13
  inside: 5
  above: 3
rate:
  torque: paper
  scale: 1.0
detector:
  volume: chirp_mass
  horizon_mpc: 131.0
  noise: null
  noise_kind: null
  f_min: 10.0
  f_max: 2048.0
  snr: 8.0
background:
  frequency: 20.0
  limit: 2.0e-09
  z_max: 20.0
bounds:
  use:
  - name: evap
    column: 2
    label: null
    mass_unit: null
  - name: HSC
    column: 2
    label: null
    mass_unit: null
  - name: K
    column: 2
    label: null
    mass_unit: null
  - name: Ogle
    column: 2
    label: null
    mass_unit: null
  - name: EROS
    column: 2
    label: null
    mass_unit: null
  - name: M
    column: 2
    label: null
    mass_unit: null
  - name: CMB
    column: 2
    label: null
    mass_unit: null
  pbhbounds: null
grid:
  r_dp_min: 0.0001
  r_dp_max: 1.0
  r_dp_points: 3
  f_pbh_min: 0.01
  f_pbh_max: 1.0
  f_pbh_points: 2
  refinements: 1
benchmark:
  r_dp: 0.1
  f_pbh: 0.5
search:
  seed: 2020
  chains: 2
  coarse_steps: 10000
  refine_steps: 1000
  mixing_passes: 1
  step_size: 1.0
  cooling: 0.99
  uphill_acceptance: 0.8
  penalty: 1000.0
  floor: 1.0e-09
polish:
  steps: 3000
  final_temperature: 1.0e-05
proof:
  tolerance: 0.05
  aim: 0.01
  nodes: 5000
figures:
  dpi: 200
