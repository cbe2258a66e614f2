# A steel arm with three unknown forces at its hook. It warms up during the test.
title: Loads on a lifting arm
units: {length: mm, force: N}
points: {base: [0, 0, 0], elbow: [0, 0, 1500], hook: [1200, 0, 1500]}
mesh:
  members: {post: [base, elbow], jib: [elbow, hook]}
analysis: space_frame
sections:
  - {beam: {shape: box, height: 120, width: 120, web: 6, flange: 6}}
parameters:
  E: {lognormal: {mean: 207000, std: 3000}}
  nu: 0.3
supports:
  - {at: base, ux: 0, uy: 0, uz: 0, rx: 0, ry: 0, rz: 0}
loads:
  - {at: hook, force: [1000, 0, 0], case: outward}
  - {at: hook, force: [0, 1000, 0], case: sideways}
  - {at: hook, force: [0, 0, -1000], case: down}
  - {body_force: [0, 0, -7.7e-5], case: weight}
models:
  steel: {material: linear_elastic}
datasets:
  shift:
    readings: logger.csv
    sensors: gauges.csv
    load_cases:
      outward: {normal: {mean: 0, std: 3}}  # so these factors are in kN
      sideways: {normal: {mean: 0, std: 3}}
      down: {normal: {mean: 0, std: 10}}
      weight: {zeroed: true}
      warming: {column: T, zero: 15, drift_std: 1e-6}  # the gauges are compensated, but not perfectly
histories:
  weld: [-60, 60, 0]
limits:
  - {von_mises: 235}
