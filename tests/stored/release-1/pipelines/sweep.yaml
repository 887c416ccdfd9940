title: "A sweep over ε and λ, drawn as lines and as a heat map"

sweep:
  eps: [1/8, 1/16, 1/32]
  lambda: {from: 1/128, to: 1/8, count: 5, spacing: log}
  exclude: {eps: 1/32, lambda: 1/8}

model:
  epsilon: eps
  lambda: lambda
  u0: x^2/2
  u1: x^2/2 + 0.1*x
  coupling: exp(-10*x^2)
initial: {kind: gaussian, q0: -1, p0: 0.5}
space: {kind: grid, min: -pi, max: pi, points: 8/eps}
bath: {kind: white}
time: {end: 5, step: 0.02, outputs: 26}

stages:
  noise: {kind: noise, seed: 1}
  sse:
    kind: ensemble
    noise: noise
    equation: markovian
    target: {observable: P0, stderr: 0.005, max: 10000}
  stats: {kind: statistics, of: sse}
  qme: {kind: master, equation: lindblad}
  check: {kind: comparison, of: stats, against: qme}
  sweep:
    kind: figure
    panels:
      - {kind: sweep, of: stats, observable: P0, along: lambda, x: {log: true}, y: {label: "P_{0} at t = 5"}}
      - {kind: sweep, of: qme, observable: P0, along: [lambda, eps], x: {log: true}, y: {log: true}}
