# A truck of unknown weight crosses a steel girder of two spans.
units: {length: m, force: kN}
points: {A: [0, 0], B: [20, 0], C: [40, 0]}
mesh: {members: {girder: [A, B, C]}, divisions: 20}
analysis: plane_frame
sections:
  - {beam: {shape: general, area: 0.06, Iy: 0.02, height: 1.4}}
parameters:
  E: {lognormal: {mean: 205e6, std: 2e6}}
  nu: 0.3
  weight: {normal: {mean: -300, std: 100}}
supports:
  - {at: A, ux: 0, uy: 0}
  - {at: [B, C], uy: 0}
loads:
  - case: truck
    vehicle:
      force: [0, weight]
      path: [A, C]
      axles: [{behind: 0, share: 0.3}, {behind: 3.6, share: 0.35}, {behind: 4.9, share: 0.35}]
models:
  steel: {material: linear_elastic}
