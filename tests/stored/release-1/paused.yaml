# The first release was interrupted in each stage, with HOLSTEIN_SIMD=scalar, and left its checkpoints in paused/.
model: {epsilon: 0.5, lambda: 0.1, u0: x^2/2, u1: x^2/2 + 0.5*x, coupling: 1 + 0.2*x, absorber: 0.001*x^2}
initial: {kind: gaussian, q0: 0.5}
space: {kind: grid, min: -2, max: 2, points: 6}
bath: {kind: flat, min: -2, max: 2, kT: 0.5, orbitals: {count: 3}}
time: {end: 40, step: 0.005, outputs: 2}
stages:
  lindblad: {kind: master, equation: lindblad, bath: {kind: white}, time: {step: 0.0002}}
  fh_qme: {kind: master, equation: fh_qme}
  heom: {kind: master, equation: heom, depth: 3, time: {step: 0.02}}
  exact: {kind: master, equation: exact, model: {absorber: null}, time: {end: 2000, step: 0.01}}
