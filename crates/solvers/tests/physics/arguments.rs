//! What the library does with arguments that a pipeline would never give it.

use crate::fixtures::*;

fn short(band: Band) -> Problem {
    let mut problem = model_h(band, Space::hermite(8), 0.1);
    problem.times = times(2.0, 0.1, 3);
    problem
}

fn blamed<T>(result: Result<T, Error>) -> String {
    match result {
        Err(Error::Invalid(invalid)) => invalid.setting,
        Err(other) => panic!("{other}"),
        Ok(_) => "nothing".into(),
    }
}

#[test]
fn an_ensemble_refuses_noise_for_another_bath() {
    let problem = short(band("flat"));
    let changes: [fn(&mut Problem, &mut Band); 7] = [
        |_, band| band.temperature *= 1.05,
        |_, band| band.mu = 0.02,
        |_, band| band.edges = Some([-3.0, 3.1]),
        |_, band| band.orbitals = Some(Orbitals::new(6, Rule::Gauss)),
        |problem, _| problem.model.epsilon = 0.52,
        |problem, _| problem.model.coupling = Field::parse("1 + 0.1*E", &["x", "E"]).unwrap(),
        |problem, _| problem.times = times(20.0, 1.0, 3),
    ];
    for method in [NoiseMethod::Spectral, NoiseMethod::KarhunenLoeve] {
        let mut settings = NoiseSettings::new(1);
        settings.method = Some(method);
        let noise = Noise::new(&problem, &settings).unwrap();
        let with_this_noise = |problem: &Problem| {
            blamed(Ensemble::new(problem, &Sse::new(NonMarkovian), &noise, &Unattended))
        };
        for (number, change) in changes.iter().enumerate() {
            let (mut other, mut other_band) = (problem.clone(), band("flat"));
            change(&mut other, &mut other_band);
            other.bath = Bath::Band(other_band);
            assert_eq!(with_this_noise(&other), "noise", "{method:?}, change {number}");
            assert_eq!(blamed(noise.correlations(&other, 2)), "noise");
        }
        let mut same_bath = problem.clone();
        same_bath.model = model(0.5, 0.3, ["x^2", "x^2 + x", "cos(x)"]);
        assert_eq!(with_this_noise(&same_bath), "nothing");
    }
}

fn on_two_axes(variables: &[&str]) -> Problem {
    let field = |text| Field::parse(text, variables).unwrap();
    let mut model = Model::new(
        0.5,
        0.3,
        [field("r^2/2 + z^2"), field("r^2/2 + z^2 + 0.7*r")],
        field("1 + 0.4*z"),
    );
    model.masses = vec![1.0, 2.0];
    let space = Space::Grid(vec![Axis::new("r", -3.0, 3.0, 12), Axis::new("z", -3.0, 3.0, 10)]);
    let initial =
        Initial::new(State::Product(vec![State::gaussian(0.5, 0.0), State::gaussian(-0.3, 0.2)]));
    let mut problem = Problem::new(model, space, initial, white(), times(1.0, 0.1, 2));
    observe(&mut problem, Quantity::Function(field("r - 2*z"), None));
    problem
}

#[test]
fn variables_bind_by_name_in_any_order() {
    let in_order = on_two_axes(&["r", "z"]);
    for variables in [&["z", "r"][..], &["unused", "z", "r"]] {
        let shuffled = on_two_axes(variables);
        assert_eq!(master(&shuffled, Lindblad).values, master(&in_order, Lindblad).values);
        assert_eq!(classical(&shuffled, 20), classical(&in_order, 20));
    }
}

#[test]
fn a_variable_that_is_no_axis_is_refused() {
    let mut problem = short(band("flat"));
    problem.model.potentials[1] = Field::parse("x^2/2 + y", &["x", "y"]).unwrap();
    assert_eq!(problem.check().unwrap_err().setting, "model.u1");
    assert_eq!(blamed(solve(&problem, &Master::new(Redfield), &Unattended)), "model.u1");
    assert_eq!(blamed(Ensemble::classical(&problem, 1)), "model.u1");
    assert!(problem.model.potentials[1].values(&[&[1.0]])[0].is_nan());
}

#[test]
fn no_solver_panics_on_a_broken_problem() {
    let breaks: [fn(&mut Problem); 11] = [
        |problem| problem.model.masses.clear(),
        |problem| problem.model.epsilon = f64::NAN,
        |problem| problem.space = Space::Grid(Vec::new()),
        |problem| problem.space = Space::grid(1.0, 1.0, 0),
        |problem| problem.space = Space::hermite(0),
        |problem| problem.space = Space::hermite(usize::MAX),
        |problem| problem.initial.state = State::Product(Vec::new()),
        |problem| problem.initial.state = State::Eigenstate(usize::MAX),
        |problem| _ = observe(problem, Quantity::Position(1)),
        |problem| _ = observe(problem, Quantity::vibration(Level::Neutral, 99, 0, vec![0.0])),
        |problem| _ = observe(problem, Quantity::vibration(Level::Neutral, 0, 0, Vec::new())),
    ];
    for bath in [white(), Bath::Band(band("flat")), Bath::Band(band("six_orbitals"))] {
        let mut sound = short(band("flat"));
        sound.bath = bath;
        let noise = Noise::new(&sound, &NoiseSettings::new(1)).unwrap();
        for (number, spoil) in breaks.iter().enumerate() {
            let mut problem = sound.clone();
            spoil(&mut problem);
            assert!(problem.check().is_err(), "break {number}");
            assert!(Ensemble::classical(&problem, 1).is_err());
            // These may succeed, since they do not look at every part.
            let _ =
                (problem.positions(), Ensemble::classical_cost(&problem), noise.paths(&problem, 1));
            let _ = (Noise::new(&problem, &NoiseSettings::new(1)), noise.correlations(&problem, 1));
            for master in MasterEquation::ALL
                .iter()
                .copied()
                .chain([Heom(0), Heom(usize::MAX)])
                .map(Master::new)
            {
                assert!(solve(&problem, &master, &Unattended).is_err());
                assert!(master.check_set_up(&problem, &Unattended).is_err());
                let _ =
                    (master.check(&problem), master.cost(&problem), master.least_memory(&problem));
            }
            for sse in SseEquation::ALL.iter().copied().map(Sse::new) {
                assert!(Ensemble::new(&problem, &sse, &noise, &Unattended).is_err());
                let _ = (
                    sse.check(&problem),
                    sse.check_set_up(&problem),
                    sse.cost(&problem),
                    sse.truncates(&problem),
                );
            }
        }
    }
}

#[test]
fn empty_and_mismatched_statistics_are_not_numbers() {
    let problem = small_white(Space::hermite(6), 0.5);
    for ensemble in
        [ensemble(&problem, Sse::new(Markovian), 1), Ensemble::classical(&problem, 1).unwrap()]
    {
        let run = |range| ensemble.run(range, &[usize::MAX], &Unattended).unwrap().sums;
        let (mut none, last) = (run(3..3), run(u64::MAX - 3..u64::MAX));
        assert!(none.weighted(0, 0).mean.is_nan() && last.count() == 3);
        none.merge(&run(0..0));
        none.merge(&last);
        assert_eq!(none, last);
        assert!(last.weighted(3, 0).mean.is_nan() && last.unweighted(0, 99).mean.is_nan());
        assert!(
            last.unnormalised(usize::MAX, Some(0)).mean.is_nan()
                && last.log_weight_sums(3)[0].is_nan()
        );
        assert!(last.density(usize::MAX).is_empty());

        let mut longer = problem.clone();
        longer.times = times(2.0, 0.5, 5);
        none.merge(&classical(&longer, 2));
        assert!(
            none.weighted(0, 0).mean.is_nan() && codes(&none.diagnostics).contains(&"merge".into())
        );
    }
    let (nothing, one) = (Distribution::new([]), Distribution::new([(1.0, 0.0)]));
    assert!(nothing.shape().mean.is_nan() && nothing.quantile(0.5).is_nan());
    assert_eq!(nothing.histogram(2).1, [(0.0, 0); 2]);
    assert!(one.histogram(0).1.is_empty() && one.histogram(usize::MAX).1.is_empty());
}
