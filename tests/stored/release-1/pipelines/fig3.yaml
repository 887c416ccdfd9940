title: "Figure 3: one trajectory of Example 1"

params: {eps: 1/32}

model:
  epsilon: eps
  lambda: eps
  u0: x^2/2
  u1: x^2/2 + 0.1*x
  coupling: exp(-10*(x - 0.5)^2) + exp(-40*(x + 2)^2 - 1)
initial: {kind: gaussian, q0: -1, p0: 0.5}
space: {kind: grid, min: -pi, max: pi, points: 8/eps}
bath: {kind: white, convention: paper}
time: {end: 10, step: 0.01, outputs: 5}

stages:
  noise: {kind: noise, seed: 1}
  sse: {kind: ensemble, noise: noise, equation: markovian, trajectories: 1, snapshots: [0, 2.5, 5, 7.5, 10]}
  fig3:
    kind: figure
    columns: 3
    panels:
      - &panel {kind: snapshot, of: sse, at: 0, title: t = 0, x: {min: -2, max: 2}}
      - {<<: *panel, at: 2.5, title: t = 2.5}
      - {<<: *panel, at: 5, title: t = 5}
      - {<<: *panel, at: 7.5, title: t = 7.5}
      - {<<: *panel, at: 10, title: t = 10}
