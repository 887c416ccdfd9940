title: "Where each approximation holds: its error against HEOM over λ and kT"

sweep:
  lambda: {from: 0.05, to: 0.4, count: 4, spacing: log}
  kT: {from: 0.125, to: 1, count: 4, spacing: log}

model:
  epsilon: 0.5
  lambda: lambda
  u0: x^2/2
  u1: x^2/2 + 0.5*x + 0.3
  coupling: 1 + 0.2*x
initial: {kind: gaussian, q0: 1, p0: 0}
space: {kind: hermite, states: 40}
bath: {kind: lorentzian, width: 2, kT: kT}
time: {end: 10, step: 0.025, outputs: 21}

stages:
  heom: {kind: master, equation: heom, depth: 3, time: {step: 0.1}, fit_tolerance: 1e-3, truncation: 3e-6}
  # The map goes well beyond where each approximation holds, so each draws warnings.
  nmqme: &approximate {kind: master, equation: nmqme, expect: [approximation, strong-coupling, negative-density]}
  fh_qme: {<<: *approximate, equation: fh_qme}
  lindblad: {<<: *approximate, equation: lindblad, expect: [approximation, strong-coupling]}
  redfield: {<<: *approximate, equation: redfield}
  secular: {kind: master, equation: redfield, secular: true, expect: [approximation, strong-coupling, not-secular]}

  noise: {kind: noise, seed: 1}
  sse: &sse
    kind: ensemble
    noise: noise
    equation: non_markovian
    trajectories: 4000
    expect: [strong-coupling, norm-drift]
  sse_stats: {kind: statistics, of: sse, expect: [low-ess]}
  normalized: {<<: *sse, unraveling: normalized, expect: [strong-coupling]}
  normalized_stats: {kind: statistics, of: normalized}
  cme: {kind: classical, seed: 2, trajectories: 20000, expect: [approximation, strong-coupling, quantum-nuclei]}
  cme_stats: {kind: statistics, of: cme}

  nmqme_error: &error {kind: comparison, of: nmqme, against: heom, observables: P0}
  fh_qme_error: {<<: *error, of: fh_qme}
  redfield_error: {<<: *error, of: redfield}
  secular_error: {<<: *error, of: secular}
  sse_error: {<<: *error, of: sse_stats}
  normalized_error: {<<: *error, of: normalized_stats}
  lindblad_error: {<<: *error, of: lindblad}
  cme_error: {<<: *error, of: cme_stats}

  validity:
    kind: figure
    columns: 2
    panels:
      - &map
        kind: sweep
        title: nMQME
        of: nmqme_error
        observable: P0
        along: [lambda, kT]
        x: {log: true}
        y: {log: true}
        color: {label: "largest error in P_{0}", log: true, min: 1e-4, max: 1}
      - {<<: *map, of: fh_qme_error, title: FH-QME}
      - {<<: *map, of: redfield_error, title: Redfield}
      - {<<: *map, of: secular_error, title: Secular Redfield}
      - {<<: *map, of: sse_error, title: "Linear SSE, with sampling error"}
      - {<<: *map, of: normalized_error, title: "Normalized SSE, with sampling error"}
      - {<<: *map, of: lindblad_error, title: Lindblad}
      - {<<: *map, of: cme_error, title: "CME, with sampling error"}
