# x is the solvent's polarisation, in units of its thermal spread. Level 0 is the oxidised molecule
# and level 1 the reduced one, which lies lower by `driving`: the overpotential times the charge.
title: "Electron transfer at an electrode"
units: {time: ps, energy: eV}

params:
  kT: 300*kelvin
  reorganisation: 0.3*eV
  omega: 10*meV
  width: 0.3*meV
  reduced: sqrt(2*reorganisation/kT)
  # A rough rate, which sets only the length of each run.
  slowest: width/12*cosh(driving/(2*kT))/(1 + abs(sinh(driving/(2*kT)))/12)
sweep:
  driving: {from: -0.1*eV, to: 0.5*eV, count: 9}
  friction: [0.01*omega, 0.03*omega, 0.1*omega, 0.3*omega, omega, 3*omega, 10*omega, 30*omega, 100*omega]

model:
  epsilon: 1
  mass: kT/omega^2
  u0: kT*x^2/2
  u1: kT*(x - reduced)^2/2 - driving
  gamma: width
bath: {kind: lorentzian, width: 20*eV, kT: kT}
damping: {rate: omega}
initial: {kind: thermal, kT: kT}
space: {kind: grid, min: -8, max: 13, points: 256}

stages:
  hops:
    kind: classical
    equation: cme
    trajectories: 20000
    seed: 1
    time: {end: 4/slowest}
  stats: {kind: statistics, of: hops}
  # The limit is that of Nernst's equation.
  fit: {kind: rate, of: stats, observable: P1, limit: 1/(1 + exp(-driving/kT))}

  # The Marcus-Hush-Chidsey rate is Γ f(U1 - U0), in the mean over Boltzmann's distribution on U0.
  theory:
    kind: master
    equation: lindblad
    model: {gamma: 0}
    bath: {kind: white}
    damping: null
    initial: {kind: gaussian, q0: 0, width: 1}
    time: {end: 1e-3/omega, outputs: 2}
    observables:
      forward: width/(1 + exp(reduced*(reduced/2 - x) - driving/kT))

  # Without an overpotential, and with a coupling at which the solvent cannot keep up.
  stirred:
    kind: classical
    equation: cme
    trajectories: 4000
    seed: 1
    model: {u1: kT*(x - reduced)^2/2, gamma: 10*width}
    damping: {rate: friction}
    time: {end: (160 + 15*omega/friction + 80*friction/omega)/omega}
  stirred_stats: {kind: statistics, of: stirred}
  turnover: {kind: rate, of: stirred_stats, observable: P1, limit: 0.5}

  tafel:
    kind: figure
    columns: 2
    units: {forward: 1/ps, friction: omega}
    names: {driving: overpotential × e, forward: k, friction: γ}
    panels:
      - kind: sweep
        along: driving
        observable: P1
        show: forward
        of: [{stage: theory, label: Marcus-Hush-Chidsey}, {stage: fit, label: hopping, style: points}]
        y: {log: true}
      - {kind: sweep, along: friction, of: turnover, observable: P1, show: forward, x: {log: true, label: γ/ω}, y: {log: true}}
