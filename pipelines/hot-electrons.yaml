# A molecule of the mass of CO is bound by a level that nears μ, and widens, as it nears the surface.
# The numbers are typical, and are those of no one system.
title: "Hot electrons desorb a molecule"
units: {time: ps, energy: eV, length: angstrom}

params: {hottest: 5000*kelvin*sqrt(fluence/50)}
sweep: {fluence: [20, 30, 45, 70, 100, 150]}   # in J/m²

model:
  epsilon: 1
  mass: 28*amu
  u0: 0.12*eV*exp(-5.5*x/angstrom)
  u1: 0.12*eV*exp(-5.5*x/angstrom) + 2.3*eV - 2*eV*exp(-x/angstrom)
  gamma: 1*eV/(1 + exp(2*(x/angstrom - 2)))
bath:
  kind: lorentzian
  width: 5*eV
  # The electrons' energy goes as T². It rises with the pulse, and is then lost to the lattice.
  kT: &hot sqrt((300*kelvin)^2 + hottest^2*exp(-t/(500*fs))*(1 + erf((t - 300*fs)/(100*fs)))/2)
initial: {kind: point, q0: 0}
time: {settle: 5*ps, end: 4*ps, outputs: 161}
observables: {electrons: *hot}

stages:
  friction:
    kind: classical
    equation: friction
    trajectories: 8000
    seed: 1
    stop: x - 4*angstrom
    expect: [quantum-nuclei]   # before the pulse, when nothing desorbs
  stats: {kind: statistics, of: friction}
  hot-electrons:
    kind: figure
    columns: 3
    units: {electrons: kelvin}
    panels:
      - {kind: series, of: stats, where: {fluence: 70}, title: 70 J/m², observable: electrons, y: {label: electrons (K)}}
      - {kind: series, of: stats, where: {fluence: 70}, title: 70 J/m², observable: stopped, y: {label: desorbed}}
      - {kind: sweep, of: stats, along: fluence, observable: stopped, x: {label: fluence (J/m²), log: true}, y: {label: desorbed by 4 ps, log: true}}
