title: "Figure 4: histograms of R and X in Example 1"

sweep: {eps: [1/32, 1/64]}

model:
  epsilon: eps
  lambda: eps
  u0: x^2/2
  u1: x^2/2 + 0.1*x
  coupling: exp(-10*(x - 0.5)^2) + exp(-40*(x + 2)^2 - 1)
initial: {kind: gaussian, q0: -1, p0: 0.5}
space: {kind: grid, min: -pi, max: pi, points: 8/eps}
bath: {kind: white, convention: paper}
time: {end: 10, step: 0.02, outputs: 11}

stages:
  noise: {kind: noise, seed: 1}
  sse: {kind: ensemble, noise: noise, equation: markovian, trajectories: 4000, precision: single}
  stats: {kind: statistics, of: sse}
  fig4:
    kind: figure
    facet: eps
    columns: 2
    panels:
      - {kind: histogram, of: &equal {stage: stats, estimator: unweighted}, observable: P0, x: {label: R at t = 10}}
      - {kind: histogram, of: *equal, observable: X, x: {label: X at t = 10}}
