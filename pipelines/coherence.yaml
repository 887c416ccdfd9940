title: "An electron swings between two sites, and loses its coherence"

# The vibration tilts the sites against each other, and the metal touches only b.
model:
  epsilon: 1
  lambda: 0.1
  coupling: 1
  u0: x^2/2
  sites:
    a: {energy: -1.2 + 0.15*x}
    b: {energy: -1.2 - 0.15*x}
  pairs: [{sites: [a, b], hopping: 0.3, repulsion: 2}]
initial: {kind: eigenstate, n: 0, occupied: [a]}
space: {kind: hermite, states: 10}
bath: {kind: lorentzian, width: 5, kT: 1, contacts: {b: 1}}
time: {end: 80, step: 0.1, outputs: 161}
observables:
  coherence: {kind: coherence, sites: [a, b], part: imaginary}

stages:
  heom: {kind: master, equation: heom, depth: 2}
  noise: {kind: noise, seed: 1}
  sse: {kind: ensemble, noise: noise, equation: non_markovian, unraveling: normalized, trajectories: 2000}
  stats: {kind: statistics, of: sse}
  check: {kind: comparison, of: stats, against: heom, observables: [n_a, n_b, coherence], tolerance: 0.02}
  coherence:
    kind: figure
    columns: 3
    names: {n_a: "n_{a}", coherence: "Im ⟨d^{†}_{a} d_{b}⟩"}
    panels:
      - &curves
        kind: series
        observable: n_a
        of:
          - {stage: stats, label: trajectories}
          - {stage: heom, label: HEOM, style: dashed}
      - {<<: *curves, observable: coherence}
      - {<<: *curves, observable: charge}
