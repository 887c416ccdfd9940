# Every observable under every equation: with an absorber, on two axes, and with a coupling that depends on E.
# Nothing here is symmetric, so a wrong sign shows. The results and keys are pinned in every-observable.pins.
model: {epsilon: 0.5, lambda: 0.2, u0: x^2/2, u1: x^2/2 + 0.5*x + 0.3, coupling: 1 + 0.2*x, absorber: 0.3*step(x - 1)*(x - 1)^2}
initial: {kind: gaussian, q0: 1, p0: 0.4}
space: {kind: grid, min: -5, max: 6, points: 32}
bath: {kind: lorentzian, width: 2, center: 0.3, mu: -0.2, kT: 0.5}
time: {end: 1, step: 0.1, outputs: [0.25, 1]}
observables:
  skew: {kind: function, value: x^3, level: 1}
  v1: {kind: vibration, n: 1}
  flux: {kind: flux}

white: &white {kind: white, c_plus: 0.7, c_minus: 1.3}
basis: &basis {space: {kind: hermite, states: 10}, model: {absorber: null}, initial: {kind: thermal, kT: 0.4, level: 1}}
energy: &energy {model: {absorber: null, coupling: 1 + 0.2*x + 0.15*E*x}, bath: {kind: flat, min: -2, max: 3, mu: 0.3, kT: 0.5}}
plane: &plane
  model:
    mass: {r: 1, z: 2}
    u0: r^2/2 + 0.1*z^2 + 0.05*r*z
    u1: (r - 0.4)^2/2 + 0.1*z^2 - 0.1*z
    coupling: 1 + 0.1*r - 0.2*z
    absorber: 0.3*step(z)*z^2
  space: {min: null, max: null, points: null, axes: {r: {min: -3, max: 4, points: 12}, z: {min: -4, max: 3, points: 10}}}
  initial: {kind: product, factors: {r: {kind: eigenstate, n: 0}, z: {kind: gaussian, q0: -0.5, p0: 0.6}}}
  observables: {skew: {kind: function, value: r*z^2}, v1: {kind: vibration, n: 1, axis: r, at: {z: 0.5}}}

stages:
  white: {kind: noise, seed: 1, samples: 2, bath: *white}
  band: {kind: noise, seed: 2, samples: 2}
  linear: &white_sse {kind: ensemble, noise: white, equation: markovian, unraveling: linear, trajectories: 3, density: true}
  normalized: {<<: *white_sse, unraveling: normalized, snapshots: 1}
  jump: {<<: *white_sse, unraveling: jump, model: {lambda: 0.8}}
  euler: {<<: *white_sse, unraveling: normalized, scheme: euler}
  euler_jump: {<<: *white_sse, unraveling: jump, scheme: euler, model: {lambda: 0.6}}
  white_basis: {<<: [*basis, *white_sse]}
  white_plane: {<<: [*plane, *white_sse]}
  non_markovian: &band_sse {kind: ensemble, noise: band, equation: non_markovian, trajectories: 3, density: true}
  finite_history: {<<: *band_sse, equation: finite_history, snapshots: 1}
  infinite_history: {<<: *band_sse, equation: infinite_history}
  band_basis: {<<: [*basis, *band_sse]}
  band_plane: {<<: [*plane, *band_sse]}
  non_markovian_energy: {<<: [*energy, *band_sse]}
  finite_history_energy: {<<: [*energy, *band_sse], equation: finite_history}

  classical: &classical {kind: classical, seed: 4, trajectories: 20, density: true, model: {lambda: 0.5}}
  classical_white: {<<: *classical, bath: *white}
  classical_plane: {<<: [*plane, *classical]}
  classical_energy: {<<: [*energy, *classical]}

  lindblad: &lindblad {kind: master, equation: lindblad, bath: *white, density: true}
  lindblad_basis: {<<: [*basis, *lindblad]}
  lindblad_plane: {<<: [*plane, *lindblad]}
  nmqme: &master {kind: master, equation: nmqme, density: true}
  fh_qme: {<<: *master, equation: fh_qme}
  redfield: {<<: *master, equation: redfield}
  secular: {<<: *master, equation: redfield, secular: true}
  heom: {<<: *master, equation: heom}
  heom_deep: {<<: [*basis, *master], equation: heom, depth: 3, bath: {min: -2, max: 2, orbitals: {count: 3}}}
  redfield_plane: {<<: [*plane, *master], equation: redfield}
  fh_qme_energy: {<<: [*energy, *master], equation: fh_qme}
  secular_energy: {<<: [*energy, *master], equation: redfield, secular: true}
  heom_energy: {<<: [*energy, *master], equation: heom}
  exact_energy: {<<: [*energy, *master], equation: exact, bath: {kind: flat, min: -2, max: 3, kT: 0.5, orbitals: {count: 3}}}
  single_particle:
    <<: *master
    equation: exact
    model: {u1: x^2/2 + 0.3, coupling: 1, absorber: null}
    bath: {min: -2, max: 2, orbitals: {count: 20}}

  linear_means: {kind: statistics, of: linear, bins: 2}
  plane_means: {kind: statistics, of: band_plane, bins: 2}
  basis_means: {kind: statistics, of: band_basis, bins: 2}
  classical_means: {kind: statistics, of: classical_plane, bins: 2}
  converged_white: {kind: convergence, of: normalized, observables: P0}
  converged_energy: {kind: convergence, of: non_markovian_energy, observables: P0}
  converged_heom: {kind: convergence, of: heom_deep, observables: P0}

  sites_heom: &sites
    kind: master
    equation: heom
    density: true
    fit_tolerance: 1e-2
    model: &dimer
      absorber: null
      spin: true
      sites: {a: {energy: 0.3*x + 0.1, repulsion: 0.7}, b: {energy: -0.2, repulsion: 0.4}}
      pairs: [{sites: [a, b], hopping: 0.25 - 0.1*x, repulsion: 0.5}]
    space: &few {kind: hermite, states: 3}
    initial: &occupied {kind: eigenstate, n: 0, occupied: [a_up]}
    bath: &contacts {contacts: {a: 1, b: -0.4}}
    observables: &of_sites
      full: {kind: occupation, of: [a_up, a_down]}
      bond: {kind: coherence, sites: [a, b], part: imaginary}
  sites_exact: {<<: *sites, equation: exact, fit_tolerance: null, bath: {min: -2, max: 2, orbitals: {count: 1}}}
  sites_noise: {kind: noise, seed: 3, samples: 2}
  sites_sse: &sites_sse
    {<<: *band_sse, noise: sites_noise, unraveling: normalized, model: *dimer, space: *few, initial: *occupied, bath: *contacts, observables: *of_sites}
  sites_markovian: {<<: *sites_sse, equation: markovian}
