# A steel cantilever with four gauges, a rosette and a dial. The load at its tip is only roughly known.
title: Cantilever with strain gauges
units: {length: mm, force: N}
mesh: {shape: box, size: [400, 40, 30], divisions: [16, 2, 2], cell: hexahedron20}
analysis: solid
parameters:
  E: {lognormal: {mean: 205000, std: 5000}}
  nu: 0.3
  sideways: {normal: {mean: 0, std: 500}}
  downward: {normal: {mean: -1500, std: 500}}
supports:
  - {at: left, ux: 0, uy: 0, uz: 0}
loads:
  - {at: right, force: [0, sideways, downward]}
models:
  steel: {material: linear_elastic}
datasets:
  test:
    readings: logger.csv
    sensors: sensors.csv
    zero: [1, 4]     # unloaded
    rows: [6, -1]    # the load is still rising in row 5
    noise_std: {strain: 3e-6, displacement: 0.005}
seed: 1
