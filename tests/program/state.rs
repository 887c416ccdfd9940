//! The density matrix that `state: true` keeps.

use num_complex::Complex64;

use crate::lab::*;

/// The entries of the last density matrix of the stage `s`, by row and then by column.
fn last_matrix(lab: &Lab) -> Vec<Vec<Complex64>> {
    let size = lab.rows("s/basis", json!({})).len();
    let mut matrix = vec![vec![Complex64::ZERO; size]; size];
    for entry in lab.rows("s/state", json!({})) {
        let [row, column] = ["row", "column"].map(|own| entry[own].as_u64().unwrap() as usize);
        let [re, im] = ["re", "im"].map(|own| entry[own].as_f64().unwrap());
        matrix[row][column] = Complex64::new(re, im);
    }
    matrix
}

/// The charge does not touch the nuclei, which stay in a coherent state.
#[test]
fn every_kind_of_solver_keeps_a_moving_packet_in_the_users_own_basis() {
    const PIPELINE: &str = "
model: {epsilon: 1, gamma: 0.2, u0: x^2/2, u1: x^2/2 + 0.3}
initial: {kind: gaussian, q0: 1, width: sqrt(0.5)}
space: {kind: grid, min: -7, max: 7, points: 32}
bath: {kind: lorentzian, width: 3, kT: 1}
time: {end: 1, step: 0.01, outputs: 3}
accuracy: none
stages:
  s: {kind: master, state: true, equation: redfield}
";
    let (q, p) = (1f64.cos(), -1f64.sin());
    let on_grid = |n: usize| {
        let x = -7.0 + 14.0 * n as f64 / 32.0;
        Complex64::new(-(x - q).powi(2) / 2.0, p * x).exp()
    };
    let in_hermite =
        |n: usize| (1..=n).map(|k| Complex64::new(q, p) / (2.0 * k as f64).sqrt()).product();
    let (white, orbitals) =
        ("lindblad, bath: {kind: white}", "exact, bath: {min: -3, max: 3, orbitals: {count: 3}}");
    let hermite = "redfield, density: true, space: {kind: hermite, states: 32}";
    let cases: [(&str, &dyn Fn(usize) -> Complex64); 5] = [
        ("redfield", &on_grid),
        (white, &on_grid),
        (orbitals, &on_grid),
        ("heom, on_grid: true, fit_tolerance: 0.05", &on_grid),
        (hermite, &in_hermite),
    ];
    for (equation, amplitude) in cases {
        let lab = Lab::new(&PIPELINE.replace("redfield", equation));
        lab.run(&[]);
        let (rho, norm) =
            (last_matrix(&lab), (0..32).map(|n| amplitude(n).norm_sqr()).sum::<f64>());
        let expected = |row: usize, column: usize| {
            amplitude(row % 32) * amplitude(column % 32).conj() / norm
                * f64::from(row / 32 == column / 32)
        };
        let populations = ["P0", "P1"].map(|name| lab.last("s", name));
        let errors = (0..64 * 64).map(|n| {
            (rho[n / 64][n % 64] - populations[n / 64 / 32] * expected(n / 64, n % 64)).norm()
        });
        let error = largest(errors);
        assert!(error < 1e-3 && populations[1] > 0.01, "{equation}: {error}");
    }
}

#[test]
fn a_steady_state_of_sites_has_the_coherence_and_the_occupations_that_it_reports() {
    let lab = Lab::new(
        "
model:
  epsilon: 1
  sites: {a: {energy: 0.1}, b: {energy: 0.2}}
  pairs: [{sites: [a, b], hopping: 0.1}]
leads:
  left: {kind: lorentzian, width: 5, gamma: 0.2, kT: 0.1, mu: 1, contacts: {a: 1}}
  right: {kind: lorentzian, width: 5, gamma: 0.2, kT: 0.1, mu: -1, contacts: {b: 1}}
observables: {flow: {kind: coherence, sites: [a, b], part: imaginary}}
stages:
  s: {kind: steady, state: true, equation: heom}
",
    );
    lab.run(&[]);
    let place =
        |occupied: &str| lab.column("s/basis", "index", json!({"occupied": occupied}))[0] as usize;
    let (rho, [a, b, both]) = (last_matrix(&lab), ["a", "b", "a b"].map(place));
    assert!(lab.steady("flow").abs() > 0.05);
    assert_all_close(
        &[rho[b][a].im, rho[a][a].re + rho[both][both].re],
        &[lab.steady("flow"), lab.steady("n_a")],
        1e-12,
    );
}
