# H on Ge(111): Lu and others, arXiv:2508.13360, with the parameters as coded in the NQCD group's packages.
# The surface has a band gap, so an atom loses either nothing or at least that much.
title: "H on Ge(111): the energy that a fast atom leaves in a semiconductor"
units: {time: fs, energy: eV, length: angstrom}

params:
  mass: 1.00784*amu
  incidence: 6.17*eV
  gap: 0.49*eV

model:
  epsilon: 1
  gamma: 7.5349*eV
  mass: mass
  coupling: (1 - tanh((x/angstrom - 2.0589)/1.10122))/2
  u0: 0.0502596*eV*(1 - exp(-2.39727*(x/angstrom - 2.07276)))^2
  u1: >
    0.0502596*eV*(1 - exp(-2.39727*(x/angstrom - 2.07276)))^2
    + 4.351*eV/(1 + exp(-3.9796*(1.02971*x/angstrom - 2.2798))) - 0.33513*eV
initial: {kind: gaussian, q0: 5*angstrom, p0: -sqrt(2*mass*incidence), width: 1*bohr}
# The grid is long enough to hold the packet at the end, so no absorber blurs its energy.
space: {kind: grid, min: 0.4*angstrom, max: 14*angstrom, points: 384}
bath:
  kind: formula
  density: 1/(1 + exp((gap/2 - abs(E))/(0.025*eV)))
  min: -25*eV
  max: 25*eV
  kT: 300*kelvin
time: {end: 36*fs, outputs: 37}

stages:
  exact:
    kind: ensemble
    equation: embedded
    trajectories: 1500
    modes: 6
    window: 0.13*hartree
    time: {step: 0.68}
    stop: &away x - 4*angstrom
  iesh:
    kind: classical
    equation: iesh
    trajectories: 512
    stop: *away
    time: {step: 0.05*fs}
    # These are the published orbitals. The atom is far too fast for zero-point energy to matter.
    bath: {orbitals: {count: 150, rule: split_gauss}}
    expect: [few-orbitals, quantum-nuclei]
  exact_stats: {kind: statistics, of: exact}
  iesh_stats: {kind: statistics, of: iesh}
  quantum: &final {kind: scattering, of: exact, bins: 32}
  by_iesh: {<<: *final, of: iesh, bins: 24}
  h-ge:
    kind: figure
    columns: 2
    panels:
      - kind: scattering
        show: kinetic
        of: [{stage: quantum, label: quantum}, {stage: by_iesh, label: IESH}]
      - kind: series
        of: [{stage: exact_stats, label: quantum}, {stage: iesh_stats, label: IESH, style: dashed}]
        observable: P1
        y: {label: charge of the atom}
