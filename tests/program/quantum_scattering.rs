//! `stop` and `scattering` for quantum nuclei.

use std::f64::consts::PI;

use crate::lab::*;

/// A packet starts beyond the stop, and comes back from a wall that is the same on both levels.
const WALL: &str = "\
params: {gamma: 0, wall: 12}
model: {epsilon: 0.25, gamma: gamma, coupling: exp(-x^2/2),
  u0: wall*exp(-2*x^2), u1: wall*exp(-2*x^2)}
initial: {kind: gaussian, q0: 4.5, p0: -2, width: 0.5}
space: {kind: grid, min: 0, max: 15, points: 90}
bath: {kind: lorentzian, width: 3, kT: 0.3}
time: {end: 6.5, step: 0.02, outputs: 6}
stages:
  run: {kind: master, equation: lindblad, stop: x - 3}
  out: {kind: scattering, of: run}
";
const ABSORBING: [&str; 3] = ["model.absorber=0.3*max(0, x - 7)^2", "time.end=12", "space.max=13"];

/// The packet's momenta have the mean 2 and the deviation 1/4.
const KINETIC: f64 = 2.0 + 1.0 / 32.0;
const KINETIC_STD: f64 = 0.501_95;

fn value(lab: &Lab, name: &str) -> (f64, f64) {
    let row = lab.rows("out/values", json!({"observable": name})).remove(0);
    (row["mean"].as_f64().unwrap(), row["stderr"].as_f64().unwrap_or(0.0))
}

fn total(lab: &Lab, table: &str) -> f64 {
    lab.column(&format!("out/{table}"), "probability", json!({})).iter().sum()
}

/// The change that puts in another solver. Its `keys` start with the equation, or with `master`.
fn solver(keys: &str) -> String {
    let run = match keys.split_once(' ') {
        Some(("master", keys)) => format!("run: {{kind: master, equation: {keys}"),
        _ => {
            format!("noise: {{kind: noise}}, run: {{kind: ensemble, noise: noise, equation: {keys}")
        }
    };
    format!("stages={{{run}, stop: x - 3}}, out: {{kind: scattering, of: run}}}}")
}

#[test]
fn without_coupling_every_solver_brings_back_the_whole_packet_with_its_energy() {
    let (white, orbitals) =
        ("bath: {kind: white}", "bath: {orbitals: {count: 2}, min: -1, max: 1}");
    for keys in [
        &format!("master lindblad, {white}"),
        "master redfield",
        "master heom, depth: 1, fit_tolerance: 0.1",
        &format!("master exact, {orbitals}"),
        &format!("markovian, trajectories: 2, precision: single, {white}"),
        "non_markovian, trajectories: 2",
        "embedded, trajectories: 2, modes: 2, window: 3",
    ] {
        for absorbing in [&ABSORBING[..0], &ABSORBING] {
            if keys.contains("exact") && !absorbing.is_empty() {
                continue;
            }
            let (lab, solver) = (Lab::new(WALL), solver(keys));
            lab.run(&with(&[], &[absorbing, &[&solver, "accuracy=none"]].concat()));
            let got = ["stuck", "kinetic", "kinetic_std"].map(|name| value(&lab, name).0);
            assert_all_close(&got[..2], &[0.0, KINETIC], 0.004);
            // The square of the resolution is taken off the variance, to a few percent.
            let resolution = value(&lab, "resolution").0;
            assert_all_close(&got[2..], &[KINETIC_STD], 0.03 * resolution.powi(2));
            assert_all_close(&[total(&lab, "kinetic")], &[1.0], 1e-6);
        }
    }
}

#[test]
fn the_stated_resolution_is_what_an_absorber_adds_to_the_width_of_the_histogram() {
    let lab = Lab::new(WALL);
    lab.run(&with(&[], &[&ABSORBING[..], &["bath={kind: white}", "stages.out.bins=200"]].concat()));
    let [left, right, shares] =
        ["left", "right", "probability"].map(|name| lab.column("out/kinetic", name, json!({})));
    let moment = |power| -> f64 {
        (0..200).map(|n| shares[n] * ((left[n] + right[n]) / 2.0).powi(power)).sum()
    };
    let added = (moment(2) - moment(1).powi(2) - KINETIC_STD.powi(2)).sqrt();
    assert_all_close(&[added / value(&lab, "resolution").0], &[1.0], 0.2);
    assert!(lab.column("run/series", "mean", json!({"observable": "stopped"}))[0] < 1e-4);
}

/// Each hop near the wall changes the energy, and some of the packet gets through to a second
/// absorber, which is not beyond the stop.
#[test]
fn with_coupling_trajectories_of_every_kind_scatter_as_their_master_equation_says() {
    let rough = [
        "params={gamma: 0.3, wall: 1.8}",
        "model.u1=wall*exp(-2*x^2) + 1.5*exp(-x^2/2)",
        "model.absorber=0.3*max(0, x - 7)^2 + 0.5*max(0, -2 - x)^2",
        "space={kind: grid, min: -6, max: 12, points: 108}",
        "time={end: 14, step: 0.04, outputs: 3}",
        "accuracy=none",
    ];
    let measure = |keys: &str| {
        let (lab, solver) = (Lab::new(WALL), solver(keys));
        lab.run(&with(&[], &[&rough[..], &[&solver]].concat()));
        ["stuck", "kinetic", "kinetic_std"].map(|name| value(&lab, name))
    };
    let white = "bath: {kind: white}";
    let of_white = ["linear", "normalized", "jump"]
        .map(|kind| format!("markovian, unraveling: {kind}, trajectories: 1000, {white}"));
    let of_band = ["embedded, modes: 4, window: 4, trajectories: 500".into()];
    for (master, ensembles) in [
        (format!("master lindblad, {white}"), &of_white[..]),
        ("master heom, fit_tolerance: 0.01".into(), &of_band),
    ] {
        let exact = measure(&master);
        assert!((0.1..0.9).contains(&exact[0].0), "{exact:?}");
        for keys in ensembles {
            for ((mean, stderr), (exact, _)) in paired(measure(keys), exact) {
                assert!(stderr < 0.03 && (mean - exact).abs() < 4.0 * stderr + 0.005, "{keys}");
            }
        }
    }
}

/// The wall pushes on the bond, so they trade energy, but nothing else can take any.
const BOND: &str = "\
params: {push: 0.6}
model:
  epsilon: 0.25
  gamma: 0
  u0: r^2/2 + 12*exp(-2*z^2 + push*tanh(r))
  u1: r^2/2
  absorber: 0.3*max(0, z - 7)^2
initial:
  kind: product
  factors: {r: {kind: eigenstate, n: 2}, z: {kind: gaussian, q0: 4.5, p0: -2, width: 0.5}}
space: {kind: grid, axes: {r: {min: -3.2, max: 3.2, points: 32}, z: {min: 0, max: 13, points: 80}}}
bath: {kind: lorentzian, width: 3, kT: 0.3}
time: {end: 14, step: 0.02, outputs: 3}
stages:
  run: {kind: ensemble, equation: embedded, modes: 1, window: 3, trajectories: 2, stop: z - 3}
  out: {kind: scattering, of: run, axis: r}
  md: {kind: classical, trajectories: 100, stop: z - 6, model: {absorber: null}}
  by_md: {kind: scattering, of: md, axis: r}
  both:
    kind: figure
    panels: [&states {kind: scattering, of: [out, by_md]}, {<<: *states, show: kinetic}]
";

#[test]
fn what_the_bond_gains_the_flight_loses_in_each_final_state() {
    let lab = Lab::new(BOND);
    lab.run(&[]);
    let [(n, _), (kinetic, _)] = ["n", "kinetic"].map(|name| value(&lab, name));
    assert_all_close(&[kinetic + 0.25 * (n - 2.0), total(&lab, "states")], &[KINETIC, 1.0], 0.004);
    let [shares, energies] =
        ["probability", "kinetic"].map(|name| lab.column("out/states", name, json!({})));
    assert!(shares[1] > 0.05 && shares[3] > 0.05, "{shares:?}");
    let mean: f64 = paired(&shares, &energies).iter().map(|(share, own)| *share * *own).sum();
    assert_all_close(&[mean], &[kinetic], 1e-4);
    // Which state is reached depends a little on the energy within the packet.
    assert_all_close(&[energies[1] - energies[3]], &[0.5], 0.03);
    for table in ["values", "states", "kinetic"] {
        let [quantum, classical] = ["out", "by_md"].map(|stage| {
            let row = lab.rows(&format!("{stage}/{table}"), json!({})).remove(0);
            row.as_object().unwrap().keys().cloned().collect::<Vec<_>>()
        });
        assert_eq!(quantum, classical);
    }

    lab.run(&["--set", "params.push=0"]);
    assert_all_close(&["n", "n_std"].map(|name| value(&lab, name).0), &[2.0, 0.0], 1e-3);
    let along_z = with(&["check", "p.yaml"], &["stages.out.axis=z"]);
    lab.holstein(&along_z).expect(2, &["leaves along this axis"]);
    let slanted = with(&["check", "p.yaml"], &["stages.run.stop=z + r - 3"]);
    lab.holstein(&slanted).expect(2, &["just one coordinate"]);
}

#[test]
fn a_molecule_may_leave_at_both_ends() {
    let lab = Lab::new(WALL);
    let changes = [
        "params.wall=2",
        "bath={kind: white}",
        "space={kind: grid, min: -13, max: 13, points: 150}",
        "model.absorber=0.3*max(0, abs(x) - 7)^2",
        "time={end: 16, step: 0.02, outputs: 2}",
    ];
    let stuck = ["x - 3", "-3 - x", "abs(x) - 3"].map(|stop| {
        lab.run(&with(&[], &[&changes[..], &[&format!("stages.run.stop={stop}")]].concat()));
        value(&lab, "stuck").0
    });
    assert!((0.3..0.7).contains(&stuck[0]), "{stuck:?}");
    assert_all_close(&[stuck[0] + stuck[1], stuck[2]], &[1.0, 0.0], 0.003);
}

/// The nuclei do not feel the electrons here. Eckart's formula gives the transmission.
#[test]
fn a_small_transmission_is_not_spoiled_by_what_is_absorbed_at_the_other_end() {
    let barrier = [
        "model={epsilon: 1, gamma: 0.5, u0: 5/cosh(x)^2, u1: 5/cosh(x)^2}",
        "model.absorber=max(0, abs(x) - 26)^2/36",
        "initial={kind: gaussian, q0: 12, p0: -2, width: 2}",
        "space={kind: grid, min: -40, max: 40, points: 256}",
        "time={end: 40, step: 0.1, outputs: 2}",
    ];
    let transmitted = |k: f64| {
        let above = (PI * k).sinh().powi(2);
        above / (above + (PI / 2.0 * 39f64.sqrt()).cosh().powi(2))
    };
    let weight = |n: i32| (-(f64::from(n) / 10.0).powi(2) / 2.0).exp() / (200.0 * PI).sqrt();
    let exact: f64 = (-70..=70).map(|n| weight(n) * transmitted(2.0 + f64::from(n) / 40.0)).sum();
    for keys in [
        "embedded, modes: 1, window: 1, trajectories: 2",
        "markovian, trajectories: 400, bath: {kind: white}",
    ] {
        let (lab, solver) = (Lab::new(WALL), solver(keys).replace("x - 3", "-5 - x"));
        lab.run(&with(&[], &[&barrier[..], &[&solver]].concat()));
        let (stuck, stderr) = value(&lab, "stuck");
        assert!(stderr < 0.1 * exact, "{keys}: {stderr}");
        assert_all_close(&[1.0 - stuck], &[exact], 0.02 * exact + 4.0 * stderr);
    }
}

#[test]
fn a_count_that_cannot_be_trusted_is_warned_of_and_a_stop_that_cannot_work_is_refused() {
    let lab = Lab::new(&edit(WALL, &[("{kind: lorentzian, width: 3, kT: 0.3}", "{kind: white}")]));
    let of_out = |changes: &[&str]| {
        let all = warnings(&lab.run(&with(&[], changes)));
        all.into_iter().filter(|code| code.starts_with("out:")).collect::<Vec<_>>()
    };
    assert_eq!(of_out(&[]), [""; 0]);
    assert_eq!(of_out(&ABSORBING), [""; 0]);
    let sharp =
        ["initial={kind: gaussian, q0: 9, p0: 2, width: 2}", "space.max=24", "space.points=144"];
    let abrupt = ["model.absorber=2*max(0, x - 19)^2", "time.end=14"];
    assert_eq!(of_out(&[&sharp[..], &abrupt].concat()), ["out:resolution"]);
    assert_eq!(of_out(&["time.end=3"]), ["out:unfinished"]);
    assert_eq!(of_out(&["time.end=0.1"]), ["out:none-stopped"]);
    let brief = ["model.absorber=0.3*max(0, x - 7)^2", "time={end: 2000, step: 0.25, outputs: 2}"];
    assert!(of_out(&[&brief[..], &["accuracy=none"]].concat()).contains(&"out:inaccurate".into()));
    assert_eq!(
        of_out(&[&ABSORBING[..], &["stages.run.stop=x - 9"]].concat()),
        ["out:early-absorber"]
    );
    assert_eq!(of_out(&[&ABSORBING[..], &["initial.q0=8"]].concat()), ["out:early-absorber"]);
    for (change, words) in [
        ("stages.run.stop=x - 30", "does not change its sign"),
        ("stages.run.stop=1 - (x - 5)^2", "only at the ends"),
        ("space={kind: hermite, states: 20}", "needs a run on a grid"),
        ("observables={stopped: x}", "rename yours"),
    ] {
        lab.holstein(&with(&["check", "p.yaml"], &[change])).expect(2, &[words]);
    }
}

#[cfg(unix)]
#[test]
fn a_master_equation_resumes_its_count_from_a_checkpoint() {
    let slow =
        [&ABSORBING[..], &["bath={kind: white}", "time.step=0.0003", "accuracy=none"]].concat();
    // The absorber is at work from the start.
    let arguments = with(
        &[
            "run",
            "p.yaml",
            "--checkpoint-every",
            "0.05",
            "--set",
            "initial={kind: gaussian, q0: 7, p0: 2}",
        ],
        &slow,
    );
    let (undisturbed, lab) = (Lab::new(WALL), Lab::new(WALL));
    let child = lab.start(&arguments);
    wait_until("there is a checkpoint", || {
        lab.holstein(&["cache", "ls"]).text.contains("checkpoint")
    });
    signal(&child, "TERM");
    Ended::of(child).expect(130, &[]);
    lab.holstein(&arguments).expect(0, &["resumes from a checkpoint"]);
    undisturbed.holstein(&arguments).expect(0, &[]);
    assert!(lab.tables() == undisturbed.tables());
}
