# The plate with a hole of the paper: Figures 10 to 16 and Tables 2 to 4.
# Its results need E and the traction in one unit: see docs/explanation/reproduction.md.
units: {length: mm, force: N}
# With smaller cells at the hole, the softest St. Venant-Kirchhoff samples would collapse there.
mesh: {shape: plate_with_hole, length: 4, radius: 0.4, divisions: [40, 30], grading: 3}
analysis: plane_strain
thickness: 1
parameters:
  E: {lognormal: {mean: 200, std: 20, truncation: 4}}
  nu: 0.25
supports:
  - {at: left, ux: 0}
  - {at: bottom, uy: 0}
loads:
  - {at: right, traction: [100, 0]}
models:
  le: {material: linear_elastic}
  sv: {material: st_venant_kirchhoff}
prior: {method: chaos, degree: 9, samples: 18, design: random, check_samples: 10000, model_error: false}

sensors:
  spread: {pattern: plate_with_hole}

inference: {method: published}

datasets:
  mismatch:
    synthetic: {model: sv, sensors: spread, readings: 50, rho: 1.5, sigma_d: 0.2, length_d: 2, noise_std: 0.02}
    noise_std: 0.02
  noise_only:
    synthetic: {model: sv, sensors: spread, readings: 50, rho: 1, sigma_d: 0, length_d: 2, noise_std: 1e-5}
    noise_std: 1e-5
seed: 1
