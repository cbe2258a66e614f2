# A concrete bridge of two spans under a jack, as a grillage. README.md says where to get the readings.
title: Load test of a bridge
units: {length: m, force: kN}
points: {
  A0: [0, 0.75, 0], B0: [0, 2.25, 0], C0: [0, 3.75, 0], A1: [5, 0.75, 0], B1: [5, 2.25, 0], C1: [5, 3.75, 0],
  A2: [10, 0.75, 0], B2: [10, 2.25, 0], C2: [10, 3.75, 0], A3: [15, 0.75, 0], B3: [15, 2.25, 0], C3: [15, 3.75, 0],
  A4: [20, 0.75, 0], B4: [20, 2.25, 0], C4: [20, 3.75, 0], A5: [24.3, 0.75, 0], B5: [24.3, 2.25, 0],
  C5: [24.3, 3.75, 0], A6: [30, 0.75, 0], B6: [30, 2.25, 0], C6: [30, 3.75, 0]}
mesh:
  members:
    girders: [[A0, A1, A2, A3, A4, A5, A6], [B0, B1, B2, B3, B4, B5, B6], [C0, C1, C2, C3, C4, C5, C6]]
    deck: [[A1, B1, C1], [A2, B2, C2], [A3, B3, C3], [A4, B4, C4], [A5, B5, C5]]
    end: [A6, B6, C6]
  divisions: 4
analysis: space_frame
sections:  # a strip of the deck has half of a rectangle's J, since the girders' flanges carry the other half
  - {at: girders, beam: {shape: T, height: 0.6, width: 1.5, web: 0.25, flange: 0.2}}
  - {at: deck, beam: {shape: general, height: 0.2, width: 5, area: 1, Iy: 0.00333, Iz: 2.08, J: 0.00667}}
  - {at: end, beam: {shape: general, height: 0.2, width: 2.5, area: 0.5, Iy: 0.00167, Iz: 0.26, J: 0.00333}}
parameters:
  E: {lognormal: {mean: 37e6, std: 3.7e6}}
  nu: 0.2
  k_wall: {lognormal: {mean: 3e6, std: 3e6}}  # each spring is that of the three girders together
  k_pier: {lognormal: {mean: 1e7, std: 1e7}}
  k_end: {lognormal: {mean: 4e5, std: 4e5}}
supports:
  - {at: [A0, B0, C0], ux: 0, uy: 0, uz: 0, rx: 0, kry: k_wall, rz: 0}
  - {at: [A3, B3, C3], kz: k_pier}
  - {at: [A6, B6, C6], kz: k_end}
loads:
  - {at: A5, force: [0, 0, -74.35]}
models:
  concrete: {material: linear_elastic}
datasets:
  plateau:  # from 750 to 1,050 s
    readings: MD_2025_05_06_09_08_25.txt
    sensors: sensors.csv
    rows: [7501, 10501]
    offset_std: 0.0001  # the lasers follow the load only to about 0.3 mm
    inference: {robust: true}
