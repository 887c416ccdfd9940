title: "A place to start: trajectories checked against the Lindblad equation"

params: {eps: 1/16}

model:
  epsilon: eps
  lambda: eps
  u0: x^2/2
  u1: x^2/2 + 0.1*x
  coupling: exp(-10*x^2)
initial: {kind: gaussian, q0: -1, p0: 0.5}
space: {kind: grid, min: -pi, max: pi, points: auto}
bath: {kind: white}
time: {end: 10, step: auto, outputs: 101}
accuracy: 1e-2 # the step and the points are chosen to keep errors below 1% of what moves

stages:
  noise: {kind: noise, seed: 1}
  sse: {kind: ensemble, noise: noise, equation: markovian, trajectories: 1000}
  stats: {kind: statistics, of: sse}
  qme: {kind: master, equation: lindblad}
  check: {kind: comparison, of: stats, against: qme}
  figure:
    kind: figure
    panels:
      - {kind: series, of: [stats, {stage: qme, style: dashed}], observable: P0}
      - {kind: histogram, of: stats, observable: P0}
