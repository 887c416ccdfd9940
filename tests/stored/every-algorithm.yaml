# Uses every algorithm once. Its results and keys are pinned in every-algorithm.pins.
model: {epsilon: 0.5, lambda: 0.2, u0: x^2/2, u1: x^2/2 + 0.5*x + 0.3, coupling: 1 + 0.2*x}
initial: {kind: gaussian, q0: 1, p0: 0.2}
space: {kind: grid, min: -6, max: 6, points: 32}
bath: {kind: lorentzian, width: 2, kT: 0.5}
time: {end: 1, step: 0.1, outputs: 2}
params: {field: 0.2}

stages:
  white: {kind: noise, seed: 1, samples: 2, bath: &white {kind: white, c_plus: 0.7}}
  normalized: &white_sse {kind: ensemble, noise: white, equation: markovian, trajectories: 3}
  jump: {<<: *white_sse, unraveling: jump, model: {lambda: 0.8}}
  euler: {<<: *white_sse, scheme: euler}
  paper: {<<: *white_sse, bath: {convention: paper}, space: {kind: hermite, states: 8}}

  spectral: {kind: noise, seed: 2, samples: 2, method: spectral, bath: {kind: flat, min: -3, max: 3, kT: 0.5}}
  non_markovian: &band_sse {kind: ensemble, noise: spectral, equation: non_markovian, trajectories: 3}
  finite_history: {<<: *band_sse, equation: finite_history}
  infinite_history: {<<: *band_sse, equation: infinite_history}
  shifted: {<<: *band_sse, unraveling: normalized}
  shifted_rates: {<<: *band_sse, equation: infinite_history, unraveling: normalized}
  seeded: {kind: noise, seed: 5, samples: 2}
  golden_rule: {kind: ensemble, noise: seeded, equation: markovian, trajectories: 3}
  long: {kind: noise, seed: 6, samples: 2, time: {end: 11000}}
  expanded: {kind: noise, seed: 3, samples: 2, method: karhunen_loeve}
  classical: {kind: classical, equation: cme, seed: 4, trajectories: 3, initial: {kind: thermal, kT: 1}}

  lindblad: {kind: master, equation: lindblad, bath: *white}
  dissipator: {kind: master, equation: lindblad, time: {end: 20, outputs: 7}}
  fh_qme: {kind: master, equation: fh_qme}
  secular: {kind: master, equation: redfield, secular: true}
  nmqme: {kind: master, equation: nmqme}
  heom: {kind: master, equation: heom}
  exact: {kind: master, equation: exact, bath: {min: -2, max: 2, orbitals: {count: 2}}}

  statistics: {kind: statistics, of: non_markovian, bins: 2}
  comparison: {kind: comparison, of: statistics, against: heom}
  convergence: {kind: convergence, of: lindblad, observables: P0}
  rate: {kind: rate, of: dissipator, observable: P0}

  currents: &junction
    kind: master
    equation: redfield
    bath: null
    leads: &leads
      left: {kind: lorentzian, width: 2, mu: 0.6, kT: 0.5}
      right: {kind: lorentzian, width: 1e4, mu: -0.6, kT: 0.4, lambda: 0.1, coupling: 1 - 0.1*x}
  two_noises: {kind: noise, seed: 7, samples: 2, bath: null, leads: *leads}
  sse_currents: {kind: ensemble, noise: two_noises, equation: non_markovian, unraveling: normalized, trajectories: 3}
  classical_currents: {kind: classical, seed: 8, trajectories: 3, bath: null, leads: *leads}
  shot_noise: {<<: *junction, kind: steady, current_noise: true}
  steady_heom: {<<: *junction, kind: steady, equation: heom}

  friction: &strong {kind: classical, equation: friction, trajectories: 3, initial: {kind: point, q0: 1, p0: 1}, stop: x - 1.2}
  broadened: {<<: *strong, equation: broadened, model: {lambda: 0.6}}
  ehrenfest: &finite {<<: *strong, equation: ehrenfest, bath: {min: -2, max: 2, orbitals: {count: 8, rule: split_gauss}}}
  iesh: {<<: *finite, equation: iesh, decoherence: true, electrons: level}
  scattering: {kind: scattering, of: friction, bins: 2}
  surfaces: {kind: surfaces}
  grid_heom: {kind: master, equation: heom, on_grid: true}
  flights: {<<: *band_sse, model: {mass: 60, u1: x^2/2 + 0.5*x + 1.2, absorber: 0}}
  pruned_heom: {kind: master, equation: heom, depth: 3}
  embedded: {kind: ensemble, equation: embedded, modes: 2, window: 2, trajectories: 3, stop: x - 0.5}
  leaving: {kind: master, equation: lindblad, stop: 0.8 - x, model: {absorber: "max(0, 0.5 - x)^2"}}
  quantum_scattering: {kind: scattering, of: leaving, bins: 2}

  driven_heom: &driven
    kind: master
    equation: heom
    model: {u1: x^2/2 + 0.5*x + 0.3 + 0.4*x*step(t - 0.3), coupling: 1 + 0.2*x*cos(t)}
    bath: {shift: 0.5*tanh(2*t)}
    time: {settle: 0.2}
  from_steady: {<<: *driven, equation: redfield, initial: {kind: steady}, bath: {kT: 0.5 + 0.2*t}}
  driven_noise: {kind: noise, seed: 9, samples: 2}
  driven_sse: {<<: *driven, kind: ensemble, noise: driven_noise, equation: non_markovian, trajectories: 3}
  driven_jumps: {<<: *driven, kind: ensemble, noise: driven_noise, equation: markovian, trajectories: 3}
  driven_embedded: {<<: *driven, kind: ensemble, equation: embedded, modes: 2, window: 2, trajectories: 3}
  hot_friction: {<<: *driven, kind: classical, equation: friction, trajectories: 3, bath: {kT: 0.5 + 0.2*t}}

  damped_heom: &damped {kind: master, equation: heom, damping: {rate: 0.1, kT: 0.3}}
  damped_grid: {<<: *damped, on_grid: true}
  slowest: {<<: *damped, kind: steady, equation: lindblad, slowest_rate: true}
  damped_noise: {kind: noise, seed: 10, samples: 2}
  damped_sse: {<<: *damped, kind: ensemble, noise: damped_noise, equation: markovian, trajectories: 3}
  damped_embedded: {<<: *damped, kind: ensemble, equation: embedded, modes: 2, window: 2, trajectories: 3}
  damped_hops: {kind: classical, trajectories: 3, damping: {rate: 1 + x^2}}

  magnetic_slopes:
    kind: steady
    equation: heom
    derivative: field
    model: {spin: true, sites: {a: {energy: 0.3, zeeman: field, repulsion: 1}}, u0: null, coupling: 1}
    space: null
    bath: {polarization: 0.4}
  heat: {<<: *junction, kind: steady, equation: heom, heat: true}
  spectra: {<<: *junction, kind: spectrum, equation: nmqme, energy: [-0.2, 0.4]}
  lines: {<<: *junction, kind: spectrum, equation: redfield, dipole: x, energy: [0.3, 0.6]}
