title: "An excited molecule cools to the metal's temperature"
units: {time: ps, energy: eV, length: angstrom}

params:
  omega: 0.1*eV
  m: 7*amu
  shift: 0.8/sqrt(m*omega)   # a Huang-Rhys factor of 0.32
sweep:
  level: [0.025*eV, 0.05*eV, 0.075*eV, 0.1*eV]

model:
  epsilon: 1
  mass: m
  u0: m*omega^2*x^2/2
  u1: m*omega^2*(x - shift)^2/2 + level
  gamma: 0.02*eV
initial: {kind: eigenstate, n: 3}
space: {kind: hermite, states: 16, omega: omega}
bath: {kind: lorentzian, width: 0.5*eV, kT: 300*kelvin}
time: {end: 2000*fs, step: 1*fs, outputs: 81}

stages:
  heom: {kind: master, equation: heom, depth: 2, fit_tolerance: 1e-3}
  # The figure is there to show the errors that these warnings speak of.
  nmqme: {kind: master, equation: nmqme, expect: [approximation, negative-density]}
  lindblad: {kind: master, equation: lindblad, expect: [approximation]}
  noise: {kind: noise, seed: 1, tolerance: 1e-3}
  sse: {kind: ensemble, noise: noise, equation: non_markovian, unraveling: normalized, trajectories: 1000, expect: [approximation]}
  stats: {kind: statistics, of: sse}

  # The charge settles first, so the fits leave out the beginning.
  heom_rate: &rate {kind: rate, of: heom, observable: energy, from: 200*fs}
  nmqme_rate: {<<: *rate, of: nmqme}
  lindblad_rate: {<<: *rate, of: lindblad}
  sse_rate: {<<: *rate, of: stats}

  relaxation:
    kind: figure
    columns: 2
    panels:
      - &series
        kind: series
        where: {level: 0.1*eV}
        title: The level at 0.1 eV
        observable: energy
        of:
          - {stage: stats, label: normalized SSE}
          - {stage: nmqme, label: nMQME}
          - {stage: lindblad, label: Lindblad}
          - {stage: heom, label: HEOM, style: dashed}
      - {<<: *series, observable: P1}
      - &sweep
        kind: sweep
        along: level
        observable: energy
        show: lifetime
        y: {log: true}
        of:
          - {stage: sse_rate, label: normalized SSE}
          - {stage: nmqme_rate, label: nMQME}
          - {stage: lindblad_rate, label: Lindblad}
          - {stage: heom_rate, label: HEOM, style: dashed}
      - {<<: *sweep, show: limit, y: {log: false}}
