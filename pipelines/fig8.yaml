title: "Figure 8: populations by the SSE and the master equation at ε = 1/64"

params: {eps: 1/64, g: 0.1, level_shift: 0.1}
sweep: {ratio: [1, 1/2, 1/4, 1/8]}

model:
  epsilon: eps
  lambda: ratio * eps
  u0: x^2/2
  u1: x^2/2 + sqrt(2)*g*x + g^2 + level_shift
  coupling: 1
# The paper's state has 5% of its weight in the last basis state, which draws a `resolution` warning.
initial: {kind: coefficients, values: uniform}
space: {kind: hermite, states: 20}
bath: {kind: white}
time: {end: 3/ratio^2, step: 0.4, outputs: 31}

stages:
  noise: {kind: noise, seed: 1}

  paper: &ensemble
    kind: ensemble
    noise: noise
    equation: markovian
    unraveling: linear
    trajectories: 80000
    precision: single
    bath: {convention: paper}
    expect: [resolution]
  paper_stats: {kind: statistics, of: paper}
  paper_qme: {kind: master, equation: lindblad, bath: {convention: paper}, expect: [resolution]}

  sse: {<<: *ensemble, bath: {convention: physical}}
  stats: {kind: statistics, of: sse}
  qme: {kind: master, equation: lindblad, expect: [resolution]}
  check: {kind: comparison, of: stats, against: qme, observables: [P0, P1], require: true}

  fig8:
    kind: figure
    facet: ratio
    names: {ratio: λ/ε}
    columns: 2
    panels:
      - kind: series
        title: Paper's reading
        of: [{stage: paper_stats, estimator: unweighted, label: SSE, style: points}, {stage: paper_qme, label: QME, style: solid}]
        observable: [P0, P1]
      - kind: series
        title: Physical
        of: [{stage: stats, label: SSE, style: points}, {stage: qme, label: QME, style: solid}]
        observable: [P0, P1]

  # Each row above has its own time axis. On a common one, halving λ is seen to take four times as long.
  fig8-together:
    kind: figure
    names: {ratio: λ/ε}
    panels:
      - {kind: series, title: Physical SSE, of: stats, observable: P0, x: {log: true}}
