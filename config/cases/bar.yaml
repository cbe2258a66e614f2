# The tension bar of the paper: Figures 1 to 9 and Table 1.
units: {length: mm, force: kN}
# The paper prints 49 elements, but its figures need the 30 of its code: see docs/explanation/reproduction.md.
mesh: {shape: bar, length: 100, divisions: 30}
analysis: bar
area: 20
parameters:
  E: {lognormal: {mean: 200, std: 10, truncation: 4}}
supports:
  - {at: left, ux: 0}
loads:
  - {at: right, force: [800]}
models:
  le: {material: linear_elastic}
prior: {method: chaos, degree: 5, samples: 10, design: random, check_samples: 1000}

sensors:
  eleven: {points: [[4], [19], [24], [34], [39], [49], [59], [74], [79], [89], [100]]}
  even: {line: {start: [1], end: [100], count: 33}}

# The paper does not print the nugget, but its figures need it: see docs/explanation/reproduction.md.
inference: {method: published, nugget: 1.0}

datasets:
  linear:
    synthetic:
      sensors: [eleven, even]
      readings: [1, 10, 100]
      rho: 0.7
      sigma_d: 0.9
      length_d: 2
      noise_std: 0.0632455532  # a variance of 0.004
      noise_known: true
  curved:
    synthetic: &curved
      growth: [0.015]
      sensors: even
      readings: 100
      rho: 1.2
      sigma_d: 0.9
      length_d: 4
      noise_std: 0.0632455532
      noise_known: true
  curved_as_printed:
    synthetic: *curved
    inference: {method: published}
  noisy:
    synthetic:
      <<: *curved
      noise_std: [0.2, 0.632455532, 2]  # variances of 0.04, 0.4 and 4
seed: 1
