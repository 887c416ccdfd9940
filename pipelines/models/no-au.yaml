# NO on Au(111) in two dimensions: Gardner, Habershon and Maurer, arXiv:2305.17944, with the parameters
# as coded in the NQCD group's packages. r is the bond length and z the height above the surface.
title: "NO on Au(111): a molecule in its 16th vibrational state scatters and relaxes"
units: {time: fs, energy: eV, length: angstrom}

params:
  total_mass: 30*amu
  incidence: 1*eV
  far: 5*angstrom
  a0: 1.48/bohr
  a1: 2.5194/angstrom
  b1: 1.0015/angstrom

model:
  epsilon: 1
  gamma: 1.5*eV
  coupling: 1 - tanh(z/(10*angstrom))
  mass: {r: 7.467*amu, z: total_mass}
  u0: >
    6.610*eV*((1 - exp(-a0*(r - 2.175*bohr)))^2 - 1)
    + exp(-1.9535*(z/angstrom + 0.26876))*hartree + 6.5713*eV
  u1: >
    4.1528*eV*((1 - exp(-a1*(r - 1.2950*angstrom)))^2 - 1)
    + 2.4171*eV*((1 - exp(-b1*(z - 1.2350*angstrom)))^2 - 1) + 8.9587*eV
initial:
  kind: product
  factors:
    r: {kind: eigenstate, n: 16}
    z: {kind: point, q0: far, p0: -sqrt(2*total_mass*incidence)}
# Classical nuclei use the grid only for the vibrational states, and to draw the surfaces.
space:
  kind: grid
  axes:
    r: {min: 0.85*angstrom, max: 2.1*angstrom, points: 96}
    z: {min: 1*angstrom, max: far, points: 96}
bath: {kind: flat, min: -50*eV, max: 50*eV, kT: 300*kelvin}
time: {end: 1*ps, step: 0.25*fs, outputs: 101}

stages:
  # The bond's quantum is nine times kT, but the molecule leaves long before it could reach its ground state.
  friction: &scatter
    kind: classical
    equation: friction
    trajectories: 2000
    stop: z - far - 0.01*angstrom
    expect: [initial-state, quantum-nuclei]
  broadened: {<<: *scatter, equation: broadened}
  # These are the published orbitals. The error estimate says that they may leave the energy off by 0.4 eV.
  ehrenfest: &finite
    <<: *scatter
    equation: ehrenfest
    trajectories: 32
    bath: {orbitals: {count: 200, rule: split_gauss}}
    expect: [inaccurate, initial-state, quantum-nuclei]
  iesh: {<<: *finite, equation: iesh, decoherence: true, seed: 2, trajectories: 160, expect: [initial-state, quantum-nuclei]}
  by_friction: &final {kind: scattering, of: friction, axis: r, bins: 20}
  by_broadened: {<<: *final, of: broadened}
  by_ehrenfest: {<<: *final, of: ehrenfest, bins: 1}
  by_iesh: {<<: *final, of: iesh}
  surfaces: {kind: surfaces, at: {r: 1.15*angstrom, z: 1.6*angstrom}}
  no-au:
    kind: figure
    columns: 2
    units: {friction: amu/ps}
    panels:
      - &cut {kind: surfaces, of: surfaces, title: z = 1.6 Å, observable: [u0, u1, free_energy], y: {max: 8}}
      - {<<: *cut, observable: friction, y: null}
      - &bars
        kind: scattering
        of:
          - {stage: by_friction, label: friction}
          - {stage: by_broadened, label: broadened}
          - {stage: by_ehrenfest, label: Ehrenfest}
          - {stage: by_iesh, label: IESH}
      - {<<: *bars, show: kinetic, y: {max: 6}}
