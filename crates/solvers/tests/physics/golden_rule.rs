//! `lindblad` with a band, and its unravelings.

use std::f64::consts::TAU;

use crate::fixtures::*;

#[test]
fn a_bare_level_follows_the_rate_equation_of_the_golden_rule() {
    let band = Band::lorentzian(2.0, 0.3, 0.5);
    let mut problem = resonant_level(0.7, 0.2, band.clone(), times(6.0, 0.1, 7));
    let flux = observe(&mut problem, Quantity::Flux);
    let (rate, filled) = (TAU * 0.04 / 1.04, 1.0 / (1.0 + 1.4f64.exp()));
    for (t, values) in (0..).zip(master(&problem, Lindblad).values) {
        let left = (-rate * f64::from(t)).exp();
        assert_close(values[P1], filled * (1.0 - left), 1e-8, t);
        assert_close(values[flux], -rate * filled * left, 1e-8, t);
    }
}

#[test]
fn a_wide_hot_band_is_a_white_bath() {
    let mut problem = model_h(Band::flat(-1e3, 1e3, f64::INFINITY), Space::hermite(30), 0.05);
    problem.times = times(3.0, 0.05, 4);
    let with_band = master(&problem, Lindblad);
    problem.bath = Bath::White(White::new(TAU / 4.0, TAU / 4.0));
    assert_close(distance(&with_band, &master(&problem, Lindblad)), 0.0, 1e-4, "c = πε");
}

#[test]
fn at_weak_coupling_it_is_redfields_equation_also_if_v_depends_on_energy() {
    let mut problem = model_h(band("lorentzian"), Space::hermite(16), 0.2);
    problem.model = model(0.5, 0.02, ["x^2/2", "x^2/2 + 0.5*x + 0.3", "1 + 0.2*x + 0.3*x*tanh(E)"]);
    problem.times = times(600.0, 0.2, 4);
    for (ours, theirs) in
        master(&problem, Lindblad).values.iter().zip(master(&problem, Redfield).values)
    {
        [P0, ENERGY].into_iter().for_each(|k| assert_close(ours[k], theirs[k], 2e-3, k));
    }
}

#[test]
fn it_stays_positive_where_redfields_equation_does_not() {
    let mut problem = model_h(Band::lorentzian(2.0, 0.0, 0.05), Space::hermite(20), 0.05);
    problem.model.lambda = 0.3;
    let is_negative = |equation| {
        codes(&master(&problem, equation).diagnostics).contains(&"negative-density".into())
    };
    assert!(is_negative(Redfield) && !is_negative(Lindblad));
}

#[test]
fn every_unraveling_has_its_mean_with_an_absorber_too() {
    let mut problem = model_h(Band::lorentzian(2.0, 0.0, 0.3), Space::grid(-6.0, 6.0, 32), 0.1);
    problem.model.lambda = 0.2;
    problem.model.absorber = Some(Field::of_x("0.1*max(0, -x)^2").unwrap());
    observe(&mut problem, Quantity::Flux);
    observe(&mut problem, Quantity::Absorbed(Level::Charged));
    let solution = master(&problem, Lindblad);
    for unraveling in UNRAVELINGS {
        let sums = sums(&problem, unraveled(unraveling, Scheme::Strang), 8000);
        assert!(sums.weighted(10, P0).stderr < 0.01);
        assert_agrees(&sums, &solution, 1e-3, unraveling);
    }
}

#[test]
fn single_electrons_wait_for_the_times_of_the_golden_rule() {
    let problem = resonant_level(0.5, 0.1, Band::flat(-3.0, 3.0, 0.5), times(4e4, 0.25, 2));
    let jumps = ensemble(&problem, unraveled(Unraveling::Jump, Scheme::Strang), 1)
        .jumps(0..5, &Unattended)
        .unwrap();
    let (rate, filled) = (TAU * 0.01, 1.0 / (1.0 + 1f64.exp()));
    for (level, expected) in [(0, rate * filled), (1, rate * (1.0 - filled))] {
        let stays = jumps
            .windows(2)
            .filter(|pair| pair[0].trajectory == pair[1].trajectory && pair[0].level == level);
        let waits: Vec<f64> = stays.map(|pair| pair[1].time - pair[0].time).collect();
        assert!(waits.len() > 2000);
        assert_close(waits.iter().sum::<f64>() / waits.len() as f64 * expected, 1.0, 0.08, level);
        let long = waits.iter().filter(|&&wait| wait * expected > 1.0).count();
        assert_close(long as f64 / waits.len() as f64, (-1f64).exp(), 0.04, "they are exponential");
    }
}
