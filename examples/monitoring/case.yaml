# A plate with a hole under a varying load. Eight strain gauges and a load cell are logged every hour.
title: Monitored plate
units: {length: mm, force: N}
mesh: {shape: plate_with_hole, length: 200, radius: 40, divisions: [20, 12], cell: quad8}
analysis: plane_stress
thickness: 10
parameters:
  E:
    lognormal: {mean: 205000, std: 8000}
    field: {relative_std: 0.1, length: 80, terms: 30}
  nu: 0.3
supports:
  - {at: left, ux: 0}
  - {at: bottom, uy: 0}
loads:
  - {at: right, force: [100000, 0]}
models:
  steel: {material: linear_elastic}
datasets:
  logger:
    readings: logger.csv
    sensors: gauges.csv
    units: {strain: microstrain}
    columns: {load_factor: Force}
    reference_load: 100000
    series: true
seed: 1
