title: "The hierarchy of approximations on one model, from HEOM to classical hopping"

model:
  epsilon: 0.5
  lambda: 0.15
  u0: x^2/2
  u1: x^2/2 + 0.5*x + 0.3
  coupling: 1 + 0.2*x
initial: {kind: gaussian, q0: 1, p0: 0}
space: {kind: hermite, states: 30}
bath: {kind: lorentzian, width: 2, kT: 0.5}
time: {end: 10, step: 0.025, outputs: 101}

stages:
  heom: {kind: master, equation: heom, depth: 2}
  nmqme: {kind: master, equation: nmqme}
  # The figure is there to show the errors that these warnings speak of.
  fh_qme: {kind: master, equation: fh_qme, expect: [approximation]}
  redfield: {kind: master, equation: redfield, expect: [approximation, negative-density]}

  noise: {kind: noise, seed: 1}
  non_markovian: {kind: ensemble, noise: noise, equation: non_markovian, trajectories: 10000}
  finite_history: {kind: ensemble, noise: noise, equation: finite_history, trajectories: 10000, expect: [approximation]}
  infinite_history: {kind: ensemble, noise: noise, equation: infinite_history, trajectories: 10000, expect: [approximation]}
  cme: {kind: classical, seed: 2, trajectories: 10000, expect: [approximation]}

  non_markovian_stats: {kind: statistics, of: non_markovian}
  finite_history_stats: {kind: statistics, of: finite_history}
  infinite_history_stats: {kind: statistics, of: infinite_history}
  cme_stats: {kind: statistics, of: cme}

  heom_converged: {kind: convergence, of: heom}

  hierarchy:
    kind: figure
    columns: 2
    panels:
      - kind: series
        title: Stochastic Schrödinger equations
        observable: P0
        of:
          - {stage: non_markovian_stats, label: non-Markovian}
          - {stage: finite_history_stats, label: finite history}
          - {stage: infinite_history_stats, label: infinite history}
          - &heom {stage: heom, label: HEOM, style: dashed, color: 3}
      - kind: series
        title: Master equations
        observable: P0
        of: [{stage: nmqme, label: nMQME}, {stage: fh_qme, label: FH-QME}, {stage: redfield, label: Redfield}, *heom]
      - &classical
        kind: series
        title: Classical hopping
        observable: P0
        of: [{stage: cme_stats, label: CME, color: 4}, *heom]
      - {<<: *classical, observable: energy}
