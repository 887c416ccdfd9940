title: "The paper's Example 1 with a flat band at a finite temperature"

params: {eps: 1/32}

model:
  epsilon: eps
  lambda: eps
  u0: x^2/2
  u1: x^2/2 + 0.1*x
  coupling: exp(-10*(x - 0.5)^2) + exp(-40*(x + 2)^2 - 1)
initial: {kind: gaussian, q0: -1, p0: 0.5}
space: {kind: grid, min: -pi, max: pi, points: 8/eps}
bath: {kind: flat, min: -1, max: 1, kT: 0.05}
time: {end: 10, step: 0.02, outputs: 101}

stages:
  noise: {kind: noise, seed: 1}
  sse: {kind: ensemble, noise: noise, equation: non_markovian, trajectories: 4000}
  stats: {kind: statistics, of: sse}
  nmqme: {kind: master, equation: nmqme}
  check: {kind: comparison, of: stats, against: nmqme}

  # The limit of an infinitely wide and hot band, for contrast.
  white: {kind: master, equation: lindblad, bath: {kind: white, c_plus: pi*eps, c_minus: pi*eps}}

  example1-memory:
    kind: figure
    columns: 2
    panels:
      - &series
        kind: series
        observable: P0
        of:
          - {stage: stats, label: non-Markovian SSE}
          - {stage: nmqme, label: nMQME, style: dashed}
          - {stage: white, label: white bath, style: dotted}
      - {<<: *series, observable: energy}
      - {kind: histogram, of: stats, observable: P0, x: {label: "P_{0} at t = 10"}}
      - {kind: histogram, of: stats, observable: X, x: {label: X at t = 10}}
