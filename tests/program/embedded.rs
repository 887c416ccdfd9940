//! `equation: embedded`, as a user meets it.

use crate::lab::*;

/// Γ is 10 kT. Everything that can be is left to `auto`.
const STRONG: &str = "\
model: {epsilon: 0.5, gamma: 1, u0: x^2/2, u1: x^2/2 - 0.7*x + 0.3, coupling: 1 - 0.2*x}
initial: {kind: gaussian, q0: -1}
space: {kind: hermite, states: auto}
bath: {kind: lorentzian, width: 3, kT: 0.1}
time: {end: 8, outputs: [2, 4, 6, 8]}
stages:
  exact: {kind: ensemble, equation: embedded, trajectories: 8000, seed: 1}
  stats: {kind: statistics, of: exact}
";

/// These are by the hierarchy at depth 5, which depth 4 matches to 1e-4.
const KNOWN: [(&str, [f64; 4]); 3] = [
    ("P1", [0.3151, 0.7441, 0.4164, 0.2472]),
    ("X", [0.4704, 1.0109, -0.3432, -0.1868]),
    ("energy", [0.8006, 0.5595, 0.6423, 0.5384]),
];

/// The same with a number for each `auto`.
fn given(modes: usize, window: f64, step: f64, trajectories: u64) -> String {
    let keys = format!("{trajectories}, modes: {modes}, window: {window}, time: {{step: {step}}}");
    edit(STRONG, &[("states: auto", "states: 20"), ("8000", &keys)])
}

fn columns<const N: usize>(lab: &Lab, observable: &str, names: [&str; N]) -> [Vec<f64>; N] {
    let filter = json!({"observable": observable, "estimator": "weighted"});
    names.map(|name| lab.column("stats/series", name, filter.clone()))
}

/// The most by which any mean misses the known one, beyond four standard errors.
fn miss(lab: &Lab) -> f64 {
    largest(KNOWN.into_iter().flat_map(|(name, known)| {
        let [means, stderrs] = columns(lab, name, ["mean", "stderr"]);
        (0..4).map(move |n| (means[n] - known[n]).abs() - 4.0 * stderrs[n])
    }))
}

#[test]
fn left_to_auto_it_matches_the_converged_hierarchy_with_no_warning_on_both_spaces() {
    for space in ["{kind: hermite, states: auto}", "{kind: grid, min: -5, max: 5, points: auto}"] {
        let lab = Lab::new(&edit(STRONG, &[("{kind: hermite, states: auto}", space)]));
        assert_eq!(warnings(&lab.run(&[])), [""; 0]);
        assert!(miss(&lab) < 0.003, "{space}: {}", miss(&lab));
    }
}

#[test]
fn the_error_of_poor_settings_is_told_within_a_factor_of_three_and_the_advice_mends_it() {
    for (modes, window, step, code) in [(2, 4.0, 0.1, "inaccurate"), (3, 0.3, 0.1, "window")] {
        let lab = Lab::new(&given(modes, window, step, 8000));
        let record = lab.run(&[]);
        assert_eq!(warnings(&record), [format!("exact:{code}")]);
        let [means, errors] = columns(&lab, "P1", ["mean", "error"]);
        let truly = largest(paired(means, KNOWN[0].1).iter().map(|(a, b)| (a - b).abs()));
        let ratio = largest(errors) / truly;
        assert!(truly > 0.01 && (1.0 / 3.0..3.0).contains(&ratio), "{truly} {ratio}");

        let [modes, window, step] = ["`modes` to ", "`window` to ", "`time.step` to "]
            .map(|lead| advised(&record, code, lead).parse::<f64>().unwrap());
        let lab = Lab::new(&given(modes as usize, window, step, 8000));
        assert_eq!(warnings(&lab.run(&[])), [""; 0]);
        assert!(miss(&lab) < 0.003, "{}", miss(&lab));
    }
}

/// ħω is 25 kT and the vibration hardly couples, so the metal leaves it in its ground state.
#[test]
fn modes_that_would_heat_a_cold_vibration_are_warned_of() {
    let cold = "\
model: {epsilon: 0.5, gamma: 1, u0: x^2/2, u1: x^2/2 + 0.15*x + 0.5, coupling: 1}
initial: {kind: eigenstate, n: 0}
space: {kind: hermite, states: 8}
bath: {kind: lorentzian, width: 3, kT: 0.02}
time: {end: 200, step: 0.1, outputs: 3}
stages:
  exact: {kind: ensemble, equation: embedded, trajectories: 200, modes: 3, window: 3}
  stats: {kind: statistics, of: exact}
";
    let lab = Lab::new(cold);
    assert_eq!(warnings(&lab.run(&[])), ["exact:hot-modes"]);
    let [kinetic, error] = columns(&lab, "kinetic", ["mean", "error"]);
    let ratio = error[2] / (kinetic[2] - 0.125);
    assert!((0.5..3.0).contains(&ratio), "{kinetic:?} {error:?}");
}

#[test]
fn a_short_collision_has_the_same_error_however_long_the_run_goes_on_after_it() {
    let collision = "\
model: {epsilon: 0.25, gamma: 1, u0: 12*exp(-2*x^2), u1: 10*exp(-2*x^2), coupling: exp(-x^2/2),
  absorber: '0.3*max(0, x - 7)^2'}
initial: {kind: gaussian, q0: 4.5, p0: -2, width: 0.5}
space: {kind: grid, min: 0, max: 13, points: 90}
bath: {kind: lorentzian, width: 3, kT: 0.1}
time: {end: 15, step: 0.03, outputs: [3, 15]}
stages:
  exact: {kind: ensemble, equation: embedded, trajectories: 16, modes: 2, window: 3}
  stats: {kind: statistics, of: exact}
";
    let [short, long] = [&[][..], &["time.end=3000", "time.outputs=[3, 3000]"]].map(|changes| {
        let lab = Lab::new(collision);
        lab.run(&with(&[], changes));
        columns(&lab, "P1", ["error"])[0][0]
    });
    assert!(short > 0.005 && (0.3..3.0).contains(&(long / short)), "{short} {long}");
}

#[test]
fn the_flux_follows_the_hierarchy_at_uneven_outputs_and_leads_share_the_modes() {
    let junction = "\
model: {epsilon: 0.5, u0: x^2/2, u1: x^2/2 + 0.5*x + 0.3}
initial: {kind: gaussian, q0: 1}
space: {kind: hermite, states: 14}
leads:
  left: {kind: lorentzian, width: 3, kT: 0.3, mu: 0.6, gamma: 0.2, coupling: 1 + 0.2*x}
  right: {kind: lorentzian, width: 2, kT: 0.3, mu: -0.2, gamma: 0.1, coupling: 1 + 0.2*x}
observables: {out: {kind: flux}}
time: {end: 3, outputs: [0, 0.3, 0.7, 3]}
stages:
  exact: {kind: ensemble, equation: embedded, trajectories: 8000}
  stats: {kind: statistics, of: exact}
  heom: {kind: master, equation: heom, depth: 3}
";
    let lab = Lab::new(junction);
    assert_eq!(warnings(&lab.run(&[])), [""; 0]);
    for name in ["out", "charge"] {
        let [means, stderrs] = columns(&lab, name, ["mean", "stderr"]);
        let exact = lab.column("heom/series", "mean", json!({"observable": name}));
        assert!(exact[1].abs() > 0.02);
        assert_all_close(&means, &exact, 4.0 * largest(stderrs) + 0.002);
    }
    assert!(lab.rows("stats/series", json!({"observable": "current_left"})).is_empty());
    let unlike = with(&["check", "p.yaml"], &["leads.right.coupling=1 - 0.2*x"]);
    lab.holstein(&unlike).expect(2, &["leads.right.coupling", "use `heom`"]);
}

#[test]
fn a_level_without_nuclei_fills_from_a_tabulated_band_as_one_particle_does() {
    let lab = Lab::new(
        "\
model: {epsilon: 1, gamma: 1, u1: 0.2}
bath: {kind: table, file: dos.csv, kT: 0.05}
time: {end: 6, outputs: 4}
stages:
  exact: {kind: ensemble, equation: embedded, trajectories: 4000}
  stats: {kind: statistics, of: exact}
  one: {kind: master, equation: exact, bath: {orbitals: {count: 400}}}
",
    );
    let row = |n: i32| {
        let energy = f64::from(n) / 20.0;
        format!("{energy},{}\n", (1.0 - (energy / 5.0).powi(2)) * (1.0 + 0.5 * energy.sin()))
    };
    lab.write("dos.csv", (-100..=100).map(row).collect::<String>());
    assert_eq!(warnings(&lab.run(&[])), [""; 0]);
    let [means, stderrs] = columns(&lab, "P1", ["mean", "stderr"]);
    let exact = lab.column("one/series", "mean", json!({"observable": "P1"}));
    assert_all_close(&means, &exact, 4.0 * largest(stderrs) + 0.003);
}

/// The level and the band make two states outside it, and the charge beats between them.
#[test]
fn a_width_beyond_the_band_is_right_or_warned_of_and_a_full_start_needs_no_tiny_step() {
    let lab = Lab::new(
        "\
model: {epsilon: 1, gamma: 10, u1: 0.5}
bath: {kind: flat, min: -2, max: 2, kT: 0.1}
time: {end: 20, outputs: 6}
accuracy: 0.03
stages:
  exact: {kind: ensemble, equation: embedded, trajectories: 1000, modes: 4, window: 3,
    time: {step: 0.1}}
  stats: {kind: statistics, of: exact}
  one: {kind: master, equation: exact, bath: {orbitals: {count: 200}}}
",
    );
    let miss = || {
        let [means, stderrs] = columns(&lab, "P1", ["mean", "stderr"]);
        let exact = lab.column("one/series", "mean", json!({"observable": "P1"}));
        largest((0..6).map(|n| (means[n] - exact[n]).abs() - 4.0 * stderrs[n]))
    };
    assert!(!warnings(&lab.run(&[])).is_empty() && miss() > 0.03);
    let auto = "stages.exact={kind: ensemble, equation: embedded, trajectories: 200}";
    assert!(!warnings(&lab.run(&["--set", auto])).is_empty() || miss() < 0.02);

    let full = [auto, "model.gamma=1", "initial={level: 1}", "time.end=5", "bath.kT=0.3"];
    let record = lab.run(&with(&[], &full));
    assert!(warnings(&record).is_empty() && miss() < 0.02);
    assert!(record["results"]["exact"]["settings"]["time.step"].as_f64().unwrap() > 0.05);
}

#[test]
fn the_current_of_a_single_lead_is_the_slope_of_the_charge() {
    let lab = Lab::new(
        "\
model: {epsilon: 1, u1: 0.2}
leads: {only: {kind: lorentzian, width: 3, gamma: 0.5, kT: 0.2}}
time: {end: 1, outputs: [0.45, 0.5, 0.55], step: 0.05}
stages:
  exact: {kind: ensemble, equation: embedded, trajectories: 20000, modes: 3, window: 3}
  stats: {kind: statistics, of: exact}
",
    );
    lab.run(&[]);
    let [[charges], [currents]] =
        ["charge", "current_only"].map(|name| columns(&lab, name, ["mean"]));
    assert_all_close(&[currents[1] * 0.1 / (charges[2] - charges[0])], &[1.0], 0.1);
}

#[test]
fn a_noise_stage_gives_the_seed_and_neither_threads_nor_more_trajectories_change_a_number() {
    let pipeline = given(3, 3.0, 0.1, 300);
    let [plain, named, other] = [
        pipeline.clone(),
        edit(&pipeline, &[("seed: 1", "noise: dice")]) + "  dice: {kind: noise, seed: 1}\n",
        edit(&pipeline, &[("seed: 1", "seed: 2")]),
    ]
    .map(|text| Lab::new(&text));
    plain.run(&["--threads", "1"]);
    named.run(&["--set", "stages.exact.trajectories=256"]);
    assert_eq!(named.run(&["--threads", "2"])["trajectories"]["cached"], 256);
    other.run(&[]);
    let [plain, named, other] =
        [plain, named, other].map(|lab| lab.rows("stats/series", json!({})));
    assert!(plain == named && plain != other);
}

#[test]
fn convergence_varies_the_modes_the_window_and_the_step() {
    let check = "  check: {kind: convergence, of: stats, observables: [P1]}\n";
    let lab = Lab::new(&(given(1, 3.0, 0.2, 2000) + check));
    lab.run(&[]);
    let rows = lab.rows("check/summary", json!({}));
    let settings: Vec<_> = rows.iter().map(|row| row["setting"].as_str().unwrap()).collect();
    assert_eq!(settings, ["time.step", "space.states", "modes", "window"]);
    assert!(rows[1]["converged"] == true && rows[2]["converged"] == false);
}

#[test]
fn what_it_cannot_take_is_refused_at_check_with_the_alternative() {
    let lab = Lab::new(&given(3, 3.0, 0.1, 10));
    for (changes, words) in [
        (&["bath={kind: white}"][..], "use `markovian`"),
        (&["bath={kind: flat, min: -2, max: 2, kT: 1, orbitals: {count: 6}}"], "use `exact`"),
        (&["model.coupling=exp(-E^2)"], "into the bath's density"),
        (&["model={epsilon: 1, gamma: 1, u0: x^2, spin: true, sites: {a: {energy: x}}}"], "`heom`"),
        (&["time.outputs=[1, pi]"], "multiples of one step"),
        (&["stages.exact.modes=11"], "10"),
        (&["stages.exact.window=0"], "above 0"),
        (&["stages.exact.snapshots=2"], "`density: true`"),
        (&["stages.exact.unraveling=jump"], "does not apply to `embedded`"),
        (&["stages.exact.scheme=euler"], "does not apply to `embedded`"),
        (&["stages.exact.fit_tolerance=1e-3"], "does not apply to `embedded`"),
        (&["stages.dice={kind: noise}", "stages.exact.noise=dice"], "gives the seed"),
        (&["stages.exact.equation=markovian"], "only to `embedded`"),
    ] {
        lab.holstein(&with(&["check", "p.yaml"], changes)).expect(2, &[words]);
    }
    let huge = ["space={kind: grid, min: -5, max: 5, points: 65536}", "stages.exact.modes=10"];
    lab.holstein(&with(&["run", "p.yaml", "--memory-limit", "500M"], &huge)).expect(2, &["GB"]);
}

#[test]
fn other_solvers_advise_it_where_the_hierarchy_is_dearer() {
    let advice = |space: &str| {
        let stages = "stages={md: {kind: classical, trajectories: 16}}";
        let changes = [stages, &format!("space={space}"), "time.step=0.05"];
        Lab::new(STRONG).run(&with(&[], &changes))["warnings"].to_string()
    };
    assert!(advice("{kind: grid, min: -6, max: 6, points: 2048}").contains("`equation: embedded`"));
    assert!(!advice("{kind: hermite, states: 12}").contains("embedded"));
}

/// A narrow packet runs into the absorber.
const PACKET: &str = "
model:
  epsilon: 1
  gamma: 0.5
  mass: {r: 60, z: 100}
  u0: 0.3*cos(pi*r/4)
  u1: 0.2*cos(pi*r/4) + 0.3*z
  coupling: 1 + 0.1*z
  absorber: 2*max(0, z - 2)^2
initial:
  kind: product
  factors:
    r: {kind: gaussian, q0: 0, p0: 1, width: 0.3}
    z: {kind: gaussian, q0: -1, p0: 20, width: 0.25}
space: {kind: grid, axes: {r: {min: -4, max: 4, points: 64}, z: {min: -4, max: 8, points: 160}}}
bath: {kind: lorentzian, width: 3, kT: 0.3}
time: {end: 16, step: 0.1, outputs: 3}
accuracy: none
stages:
  exact: {kind: ensemble, equation: embedded, modes: 3, window: 2, trajectories: 4, seed: 1}
  stats: {kind: statistics, of: exact}
";

#[test]
fn patches_of_the_grid_give_the_trajectories_of_the_whole() {
    let lab = Lab::new(PACKET);
    let means = |changes: &[&str]| {
        lab.run(&with(&[], changes));
        lab.column("stats/series", "mean", json!({}))
    };
    // A patch across the end of the grid has its points in another order, and so makes other draws.
    let across =
        ["initial.factors.r={kind: gaussian, q0: 2, p0: 8, width: 0.3}", "model.gamma=1e-12"];
    let mut differences = Vec::new();
    for changes in [&[][..], &across] {
        let on_patches = means(changes);
        assert!(lab.last("stats", "absorbed0") > 1e-3);
        // A drive keeps to the whole grid.
        let on_the_whole = means(&[changes, &["model.coupling=1 + 0.1*z + 1e-14*t"]].concat());
        assert_all_close(&on_patches, &on_the_whole, 1e-7);
        differences.extend(on_patches.iter().zip(on_the_whole).map(|(a, b)| (a - b).abs()));
    }
    // Patches were used, since that drive could not take them so far apart.
    assert!(largest(differences) > 1e-10);
}

/// A whole grid gives 0.396 ± 0.008.
#[test]
fn the_few_molecules_that_tunnel_keep_their_spread_or_are_warned() {
    let lab = Lab::new(
        "
model: {epsilon: 1, gamma: 0.5, u0: 9*exp(-x^2/2), u1: u0 + 0.3, coupling: 0.1*exp(-x^2)}
initial: {kind: gaussian, q0: -20, p0: 2, width: 3}
space: {kind: grid, min: -100, max: 60, points: 1024}
bath: {kind: lorentzian, width: 3, kT: 0.3}
time: {end: 22, step: 0.05, outputs: 5}
accuracy: none
stages:
  e: {kind: ensemble, equation: embedded, modes: 2, window: 2, trajectories: 2, stop: x - 10}
  sc: {kind: scattering, of: e}
",
    );
    let is_warned = |changes: &[&str]| {
        lab.run(&with(&[], changes))["warnings"].to_string().contains("single precision")
    };
    assert!(!is_warned(&[]));
    assert_all_close(&[lab.value("sc", "kinetic_std", "mean")], &[0.396], 0.04);
    assert!(is_warned(&["stages.e.precision=single"]));
}

#[test]
fn single_precision_follows_the_hierarchy_and_keeps_the_norm() {
    let lab = Lab::new(&given(4, 3.0, 0.05, 6000));
    lab.run(&["--set=stages.exact.precision=single", "--set=accuracy=none"]);
    for (observable, known) in KNOWN {
        let [means, stderrs] = columns(&lab, observable, ["mean", "stderr"]);
        for ((mean, stderr), known) in means.iter().zip(stderrs).zip(known) {
            assert!((mean - known).abs() < 4.0 * stderr + 0.003, "{observable} {mean} {known}");
        }
    }
    assert!((lab.last("stats", "norm") - 1.0).abs() < 1e-7);
    let long = [
        "stages.exact.precision=single",
        "accuracy=none",
        "stages.exact.trajectories=1",
        "time={end: 1000, outputs: 2}",
    ];
    assert!(lab.run(&with(&[], &long))["warnings"].to_string().contains("single precision"));
}

#[test]
fn a_molecule_that_is_absorbed_at_once_stays_finite() {
    let lab = Lab::new(&given(3, 3.0, 0.05, 4));
    for precision in ["single", "double"] {
        let precision = format!("stages.exact.precision={precision}");
        lab.run(&with(
            &[],
            &[
                "space={kind: grid, min: -5, max: 5, points: 32}",
                "model.absorber=60",
                "accuracy=none",
                "time.outputs=[200]",
                "time.end=200",
                &precision,
            ],
        ));
        let absorbed = lab.last("stats", "absorbed0") + lab.last("stats", "absorbed1");
        assert!((absorbed - 1.0).abs() < 1e-6, "{absorbed}");
    }
}
