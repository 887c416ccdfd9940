title: "Coloured noise: sampled against exact correlations"

model:
  epsilon: 0.5
  lambda: 0.15
  u0: x^2/2
  u1: x^2/2 + 0.5*x + 0.3
  coupling: 1 + 0.2*x
initial: {kind: gaussian, q0: 1, p0: 0}
space: {kind: hermite, states: 30}
bath: {kind: flat, min: -3, max: 3, kT: 0.5}
time: {end: 4, step: 0.02, outputs: 201}

stages:
  expanded: {kind: noise, seed: 1, method: karhunen_loeve, samples: 4000}
  spectral: {kind: noise, seed: 2, method: spectral, samples: 4000}
  lorentzian: {kind: noise, seed: 3, samples: 4000, bath: {kind: lorentzian, width: 2, kT: 0.5}}
  cold: {kind: noise, seed: 4, samples: 4000, bath: {kT: 0}}
  noise:
    kind: figure
    columns: 2
    panels:
      - {kind: correlation, of: expanded, title: "Flat band, Karhunen-Loève"}
      - {kind: correlation, of: spectral, title: "Flat band, spectral"}
      - {kind: correlation, of: lorentzian, noise: minus, title: Lorentzian band}
      - {kind: correlation, of: cold, noise: minus, title: Flat band at kT = 0}
