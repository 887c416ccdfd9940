//! Several leads, their currents, and steady states.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::fixtures::*;

const CHARGE: usize = 7;
const LEFT: usize = 8;
const RIGHT: usize = 9;

fn leads_of_j() -> Vec<Lead> {
    vec![
        lead("left", lorentzian(4.0, 0.0, 0.6, 0.3), 0.1, "1 + 0.2*x"),
        lead("right", lorentzian(3.0, 0.0, -0.6, 0.4), 0.08, "1 - 0.1*x"),
    ]
}

/// The molecule of model J, which is that of model H, empty and in its ground state.
fn between(leads: Vec<Lead>, states: usize, times: Times) -> Problem {
    let mut problem = model_h(band("flat"), Space::hermite(states), 1.0);
    (problem.initial, problem.times) = (Initial::new(State::Eigenstate(0)), times);
    problem.with_leads(leads)
}

pub fn model_j(times: Times) -> Problem {
    between(leads_of_j(), 24, times)
}

/// A level without nuclei, in its steady state.
fn bare_level(energy: f64, leads: Vec<Lead>) -> Problem {
    let mut problem = resonant_level(energy, 1.0, band("flat"), Times::steady());
    problem.space = Space::hermite(1);
    problem.with_leads(leads)
}

#[test]
fn steady_states_match_the_reference_on_both_spaces() {
    for space in [Space::hermite(24), Space::grid(-6.0, 6.0, 48)] {
        for (name, equation, has_noise) in [
            ("redfield", Redfield, true),
            ("lindblad", Lindblad, true),
            ("nmqme", Nmqme, false),
            ("heom", Heom(2), false),
        ] {
            let row = reference("junction", name).pop().unwrap();
            let mut problem = model_j(Times::steady());
            problem.space = space.clone();
            let noise = has_noise.then(|| observe(&mut problem, Quantity::CurrentNoise(0)));
            let values = last(&problem, equation);
            for (index, column) in [(CHARGE, "charge"), (X, "X"), (ENERGY, "energy")] {
                assert_close(values[index], row[column], 1e-3, (name, column));
            }
            let rates = [(LEFT, "current_left"), (RIGHT, "current_right")];
            for (index, column) in rates.into_iter().chain(noise.zip(Some("noise_left"))) {
                assert_close(values[index] / row[column], 1.0, 1e-3, (name, column));
            }
        }
    }
}

#[test]
fn the_hierarchys_transient_matches_the_reference() {
    let solution = master(&model_j(times(8.0, 0.1, 5)), Heom(2));
    for (values, row) in solution.values[1..].iter().zip(reference("junction", "heom")) {
        assert_close(values[CHARGE], row["charge"], 1e-3, row["t"]);
        assert_close(values[ENERGY], row["energy"], 1e-3, row["t"]);
        assert_close(values[LEFT], row["current_left"], 2e-4, row["t"]);
        assert_close(values[RIGHT], row["current_right"], 2e-4, row["t"]);
    }
}

#[test]
fn normalized_trajectories_carry_the_steady_current() {
    let mut sse = Sse::new(NonMarkovian);
    sse.unraveling = Some(Unraveling::Normalized);
    let sums = sums(&between(leads_of_j(), 16, times(160.0, 0.1, 81)), sse, 512);
    let (mean, stderr) = late_current(&sums, [LEFT, RIGHT], 31..81);
    let exact = reference("junction", "heom").pop().unwrap()["current_left"];
    assert!(stderr < 0.015 * exact, "{stderr}");
    assert_close(mean, exact, 0.05 * exact + 3.0 * stderr, "the current");
}

#[test]
fn a_strongly_coupled_bare_level_carries_the_landauer_current() {
    // Each has a width, a centre, μ, kT and λ.
    let sides = [[2.0, 0.3, 0.8, 0.1, 0.4], [3.0, -0.2, -0.4, 0.2, 0.25]];
    let through = |energy: f64| {
        let [left, right] = sides.map(|[width, center, _, _, lambda]| {
            lambda * lambda * PI * width / Complex64::new(energy - center, width)
        });
        let filled = sides.map(|[_, _, mu, kt, _]| 1.0 / (1.0 + ((energy - mu) / kt).exp()));
        4.0 * left.im * right.im / (energy - 0.5 - left - right).norm_sqr()
            * (filled[0] - filled[1])
    };
    let landauer = (-2000..2000).map(|k| through(f64::from(k) / 200.0)).sum::<f64>() / 200.0 / TAU;
    let leads =
        ["left", "right"].iter().zip(sides).map(|(name, [width, center, mu, kt, lambda])| {
            lead(name, lorentzian(width, center, mu, kt), lambda, "1")
        });
    let problem = bare_level(0.5, leads.collect());
    assert_close(last(&problem, Heom(2))[LEFT] / landauer, 1.0, 1e-4, "depth 2");
    let second_order = master(&problem, Redfield);
    assert!(second_order.values[0][LEFT] > 1.5 * landauer);
    assert!(codes(&second_order.diagnostics).contains(&"strong-coupling".into()));
}

#[test]
fn a_level_at_the_edge_of_the_bias_window_has_the_published_current() {
    let side = |name, mu| lead(name, lorentzian(1.0, mu, mu, 0.025_852), (0.01 / TAU).sqrt(), "1");
    let problem = bare_level(1.0, vec![side("left", 1.0), side("right", -1.0)]);
    assert_close(last(&problem, Heom(2))[LEFT], 8.1307e-4, 1e-7, "the current");
}

#[test]
fn a_vibrating_molecule_between_very_wide_leads_has_the_published_currents() {
    // Energies are in eV, and a current of 1 is then so many microamperes.
    const MICROAMPERES: f64 = 243.413;
    let current = |bias: f64, equation| {
        let side =
            |name, mu| lead(name, lorentzian(1e4, 0.0, mu, 0.025_852), (0.01 / TAU).sqrt(), "1");
        let leads = vec![side("left", bias / 2.0), side("right", -bias / 2.0)];
        let mut problem = between(leads, 24, Times::steady());
        problem.model = model(0.2, 1.0, ["x^2/2", "x^2/2 + 0.12*sqrt(10)*x + 0.3", "1"]);
        // With ε = ħω, the unit of time is 5 ħ/eV.
        0.2 * MICROAMPERES * last(&problem, equation)[LEFT]
    };
    for (bias, published) in [(0.3, 0.088), (0.5, 0.650), (0.7, 0.864), (0.9, 0.961)] {
        assert_close(current(bias, Heom(2)), published, 0.01, bias);
    }
    assert_close(current(0.3, SecularRedfield), 0.054, 1e-3, "the rate equation");
}

/// The integral of the currents by Simpson's rule, less the change of the charge.
fn lost_electrons(end: f64, value: impl Fn(usize, usize) -> f64) -> f64 {
    let weight = |output| if output % 40 == 0 { 1.0 } else { [2.0, 4.0][output % 2] };
    let currents =
        (0..=40).map(|output| weight(output) * (value(output, LEFT) + value(output, RIGHT)));
    assert!(value(40, CHARGE) - value(0, CHARGE) > 0.08);
    currents.sum::<f64>() * end / 120.0 - (value(40, CHARGE) - value(0, CHARGE))
}

fn with_orbitals(mut leads: Vec<Lead>, count: usize) -> Vec<Lead> {
    for lead in &mut leads {
        let Bath::Band(band) = &mut lead.bath else { unreachable!() };
        (band.edges, band.orbitals) = (Some([-2.0, 2.0]), Some(Orbitals::new(count, Rule::Gauss)));
    }
    leads
}

fn white_leads() -> Vec<Lead> {
    let mut leads = leads_of_j();
    (leads[0].bath, leads[1].bath) =
        (Bath::White(White::new(0.5, 3.0)), Bath::White(White::new(2.0, 1.0)));
    leads
}

#[test]
fn currents_add_up_to_the_change_of_charge_in_every_master_equation() {
    let continuous = [Lindblad, Redfield, SecularRedfield, FhQme, Nmqme, Heom(2)];
    let cases = continuous.map(|equation| (leads_of_j(), equation)).into_iter();
    for (leads, equation) in
        cases.chain([(with_orbitals(leads_of_j(), 3), Exact), (white_leads(), Lindblad)])
    {
        let values = master(&between(leads, 10, times(2.0, 0.005, 41)), equation).values;
        assert_close(lost_electrons(2.0, |output, k| values[output][k]), 0.0, 1e-4, equation);
    }
}

#[test]
fn each_lead_of_a_few_orbitals_has_the_same_current_in_the_hierarchy_and_the_exact_solution() {
    let problem = between(with_orbitals(leads_of_j(), 2), 8, times(4.0, 0.02, 5));
    assert_close(
        distance(&master(&problem, Heom(4)), &master(&problem, Exact)),
        0.0,
        2e-5,
        "depth 4",
    );
}

#[test]
fn trajectories_have_the_currents_of_their_master_equations() {
    for leads in [leads_of_j(), white_leads()] {
        let problem = between(leads, 12, times(6.0, 0.05, 4));
        let solution = master(&problem, Lindblad);
        for unraveling in UNRAVELINGS {
            let sums = sums(&problem, unraveled(unraveling, Scheme::Strang), 4000);
            assert!(sums.weighted(3, RIGHT).stderr < 0.002);
            assert_agrees(&sums, &solution, 3e-4, unraveling);
        }
    }
    // These agree to second order in λ.
    let mut leads = leads_of_j();
    leads.iter_mut().for_each(|lead| lead.lambda /= 4.0);
    let problem = between(leads, 10, times(3.0, 0.05, 4));
    for (sse, equation) in [(NonMarkovian, Nmqme), (FiniteHistory, FhQme)] {
        let (sums, solution) = (sums(&problem, Sse::new(sse), 8000), master(&problem, equation));
        for (output, lead) in (1..4).flat_map(|output| [(output, LEFT), (output, RIGHT)]) {
            let (ours, theirs) = (sums.weighted(output, lead), solution.values[output][lead]);
            assert!(ours.stderr < 1e-4);
            assert_close(ours.mean, theirs, 4.0 * ours.stderr + 2e-5, (sse, output, lead));
        }
    }
}

/// The rates at which each lead of model J fills and empties a level at 0.3, if ε is 1 and V is 1.
fn golden_rule_rates() -> [[f64; 2]; 2] {
    [[4.0, 0.6, 0.3, 0.1], [3.0, -0.6, 0.4, 0.08]].map(|[width, mu, kt, lambda]: [f64; 4]| {
        let rate = TAU * lambda * lambda / (1.0 + (0.3 / width).powi(2));
        let filled = 1.0 / (1.0 + ((0.3 - mu) / kt).exp());
        [rate * filled, rate * (1.0 - filled)]
    })
}

fn level_between_the_leads_of_j() -> Problem {
    let mut leads = leads_of_j();
    leads.iter_mut().for_each(|lead| lead.coupling = Field::parse("1", &["x", "E"]).unwrap());
    bare_level(0.3, leads)
}

#[test]
fn the_noise_of_a_rate_equation_has_its_closed_form() {
    let [[a, b], [c, d]] = golden_rule_rates();
    let total = a + b + c + d;
    let current = (a * d - b * c) / total;
    let noise = 2.0 * (a * d + b * c - 2.0 * current * current) / total;
    let mut problem = level_between_the_leads_of_j();
    let wanted = [Quantity::CurrentNoise(0), Quantity::CurrentNoise(1), Quantity::Fano(1)];
    let [left, right, fano] = wanted.map(|quantity| observe(&mut problem, quantity));
    for equation in [Lindblad, Redfield, SecularRedfield] {
        let values = last(&problem, equation);
        for (index, exact) in
            [(LEFT, current), (left, noise), (right, noise), (fano, noise / (2.0 * current))]
        {
            assert_close(values[index] / exact, 1.0, 1e-7, (equation, index));
        }
    }
}

#[test]
fn classical_hopping_carries_the_current_of_the_rate_equation() {
    let [[a, b], [c, d]] = golden_rule_rates();
    let mut problem = level_between_the_leads_of_j();
    (problem.space, problem.times) = (Space::hermite(8), times(30.0, 0.1, 4));
    let (sums, total) = (classical(&problem, 20_000), a + b + c + d);
    for output in 1..4 {
        let charge = (a + c) / total * (1.0 - (-10.0 * output as f64 * total).exp());
        for (index, exact) in
            [(CHARGE, charge), (LEFT, a - (a + b) * charge), (RIGHT, c - (c + d) * charge)]
        {
            let ours = sums.weighted(output, index);
            assert!(ours.stderr < 0.05 * exact.abs());
            assert_close(ours.mean, exact, 4.0 * ours.stderr, (output, index));
        }
    }
}

#[test]
fn no_current_flows_without_a_bias() {
    let mut leads = leads_of_j();
    (leads[0].bath, leads[1].bath) =
        [4.0, 3.0].map(|width| Bath::Band(lorentzian(width, 0.0, 0.2, 0.3))).into();
    // The currents of model J are 0.025. Only the secular equation keeps detailed balance exactly.
    let unlike = between(leads, 20, Times::steady());
    assert_close(last(&unlike, SecularRedfield)[LEFT], 0.0, 1e-11, "secular");
    for equation in [Lindblad, Redfield, Nmqme, Heom(2)] {
        assert_close(last(&unlike, equation)[LEFT], 0.0, 5e-6, equation);
    }
    assert_close(last(&unlike, Heom(3))[LEFT], 0.0, 2e-8, "the rest is of the next order");
}

#[test]
fn two_equal_leads_act_as_one() {
    let side = |name, lambda| lead(name, lorentzian(2.0, 0.0, 0.1, 0.5), lambda, "1 + 0.2*x");
    let run = times(3.0, 0.05, 4);
    let two = between(vec![side("left", 0.12), side("right", 0.09)], 10, run.clone());
    let alone = between(vec![side("both", 0.15)], 10, run);
    let one = beside_an_idle_lead(alone.clone(), side("both", 0.15));
    assert_close(gap_between_close_fits([&two, &alone], Heom(2)), 0.0, 1e-6, "one lead");
    for equation in [Lindblad, Redfield, FhQme, Nmqme, Heom(2), Heom(3)] {
        // Which blocks of the third tier are pruned depends on how the metal is divided. Together
        // they may change a rate by 1e-4 of itself.
        let tolerance = if equation == Heom(3) { 1e-5 } else { 1e-9 };
        let [two, one] = [&two, &one].map(|problem| last(problem, equation));
        (0..=CHARGE).for_each(|k| assert_close(two[k], one[k], tolerance, (equation, k)));
        assert_close(two[LEFT], 0.64 * one[LEFT], tolerance, equation);
        assert_close(two[RIGHT], 0.36 * one[LEFT], tolerance, equation);
    }
    // With every block, the identity is exact at that depth too.
    let mut whole = Master::new(Heom(3));
    whole.tolerances.truncation = 0.0;
    let [two, one] = [&two, &one]
        .map(|problem| solve(problem, &whole, &Unattended).unwrap().values.pop().unwrap());
    (0..=CHARGE).for_each(|k| assert_close(two[k], one[k], 1e-9, k));
    assert_close(two[LEFT], 0.64 * one[LEFT], 1e-9, "left");
}

#[test]
fn a_steady_state_is_the_end_of_a_long_run() {
    let strong = |mut leads: Vec<Lead>, times| {
        leads.iter_mut().for_each(|lead| lead.lambda *= 2.0);
        between(leads, 7, times)
    };
    let continuous = [Lindblad, Redfield, SecularRedfield, Nmqme, Heom(2)];
    let cases = continuous.map(|equation| (leads_of_j(), equation)).into_iter();
    for (leads, equation) in cases.chain([(white_leads(), Lindblad)]) {
        let steady = master(&strong(leads.clone(), Times::steady()), equation);
        let run = last(&strong(leads, times(600.0, 0.1, 2)), equation);
        for (k, (steady, run)) in steady.values[0].iter().zip(run).enumerate() {
            assert_close(*steady, run, 2e-4, (equation, k));
        }
    }
}
