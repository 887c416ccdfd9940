# The molecule of no-au.yaml with quantum nuclei, beside the four classical equations. All five start
# from the same wave packet, and count what has come back to the same height.
title: "NO on Au(111): quantum and classical nuclei, from two vibrational states"
units: {time: fs, energy: eV, length: angstrom}

params:
  total_mass: 30*amu
  incidence: 1*eV
  a0: 1.48/bohr
  a1: 2.5194/angstrom
  b1: 1.0015/angstrom
sweep: {v: [16, 3]}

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
# At its starting height, the molecule has climbed 0.012 eV of the wall.
initial:
  kind: product
  factors:
    r: {kind: eigenstate, n: v}
    z: {kind: gaussian, q0: 3.7*angstrom, p0: -sqrt(2*total_mass*(incidence - 0.012*eV)), width: 0.12*angstrom}
# The anion goes much closer to the surface than the neutral molecule does.
space:
  kind: grid
  axes:
    r: {min: 0.88*angstrom, max: 1.9*angstrom, points: 54}
    z: {min: 0.3*angstrom, max: 5.2*angstrom, points: 360}
bath: {kind: flat, min: -50*eV, max: 50*eV, kT: 300*kelvin}
time: {end: 400*fs, step: 0.25*fs, outputs: 41}

stages:
  # This takes about an hour on one core. Up to 0.2% of the molecules stretch to the end of the grid, and the
  # share that is absorbed as anions is not accurate.
  exact:
    kind: ensemble
    equation: embedded
    modes: 6
    window: 9*eV
    time: {step: 0.1*fs}
    trajectories: 18 + 5*v
    model: {absorber: "6*eV*max(0, z/angstrom - 4.4)^2"}
    stop: &away z - 4.3*angstrom
    expect: [boundary, inaccurate]
  friction: &classical
    kind: classical
    equation: friction
    trajectories: 2000
    stop: *away
    expect: [initial-state, quantum-nuclei]
  broadened: {<<: *classical, equation: broadened, expect: [approximation, initial-state, quantum-nuclei]}
  ehrenfest: &finite
    <<: *classical
    equation: ehrenfest
    trajectories: 32
    bath: {orbitals: {count: 200, rule: split_gauss}}
    expect: [inaccurate, initial-state, quantum-nuclei]
  iesh: {<<: *finite, equation: iesh, decoherence: true, trajectories: 96, expect: [initial-state, quantum-nuclei]}
  quantum: &final {kind: scattering, of: exact, axis: r, bins: 20}
  by_friction: {<<: *final, of: friction}
  by_broadened: {<<: *final, of: broadened}
  by_ehrenfest: {<<: *final, of: ehrenfest}
  by_iesh: {<<: *final, of: iesh}
  no-au-quantum:
    kind: figure
    columns: 2
    panels:
      - &states
        kind: scattering
        where: {v: 16}
        title: from v = 16
        x: {max: 16.5}
        of:
          - {stage: quantum, label: quantum}
          - {stage: by_friction, label: friction}
          - {stage: by_broadened, label: broadened}
          - {stage: by_ehrenfest, label: Ehrenfest}
          - {stage: by_iesh, label: IESH}
      - {<<: *states, where: {v: 3}, title: from v = 3, x: {max: 6.5}}
