//! What only classical nuclei can have of damping: any rate, and one that varies.

use crate::damped::{damped, damping};
use crate::fixtures::*;

fn oscillator(start: State, times: Times) -> (Problem, usize) {
    let model = model(1.0, 0.0, ["x^2/2", "x^2/2", "1"]);
    let mut problem = Problem::new(model, Space::Line, Initial::new(start), white(), times);
    let square = observe(&mut problem, Quantity::Function(Field::of_x("x^2").unwrap(), None));
    (problem, square)
}

/// The position then makes a process of Ornstein and Uhlenbeck, at the rate ω²/γ.
#[test]
fn a_huge_rate_gives_the_right_creeping_and_diffusion_with_steps_far_longer_than_a_period() {
    for rate in [1e3, 1e9] {
        let (problem, square) = oscillator(State::point(2.0, 0.0), times(rate, rate / 200.0, 2));
        let sums = classical(&damped(problem, rate, 0.5), 40_000);
        let decay = (-1.0f64).exp();
        let spread = 0.5 * (1.0 - decay * decay);
        for (column, exact) in
            [(X, 2.0 * decay), (square, 4.0 * decay * decay + spread), (KINETIC, 0.25)]
        {
            let Estimate { mean, stderr, .. } = sums.weighted(1, column);
            assert_close(mean, exact, 3e-3 + 3.5 * stderr, (rate, column));
        }
    }
}

/// Without the terms in b', the nuclei would gather on the side of the higher rate.
#[test]
fn a_rate_that_varies_keeps_boltzmann_s_distribution_at_any_step() {
    for (scale, step) in [(1.0, 0.1), (20.0, 0.2), (1e4, 100.0)] {
        let (problem, square) = oscillator(State::point(0.0, 0.0), times(20.0 * scale, step, 2));
        let mut varying = damping(0.0, 0.5);
        varying.rate = Field::of_x(&format!("{scale}*(1.5 + tanh(2*x))")).unwrap();
        let sums = classical(&problem.with_damping(vec![varying]), 8000);
        for (column, exact) in [(X, 0.0), (square, 0.5), (KINETIC, 0.25)] {
            let Estimate { mean, stderr, .. } = sums.weighted(1, column);
            assert_close(mean, exact, 5e-3 + 3.5 * stderr, (scale, column));
        }
    }
}

/// At kT = 0 a free particle loses the momentum `m ∫ γ dx`.
#[test]
fn a_particle_that_crosses_a_layer_of_friction_loses_its_integral() {
    let model = model(1.0, 0.0, ["0", "0", "1"]);
    let problem = Problem::new(
        model,
        Space::Line,
        Initial::new(State::point(-6.0, 3.0)),
        white(),
        times(8.0, 0.02, 2),
    );
    let mut layer = damping(0.0, 0.0);
    layer.rate = Field::of_x("exp(-x^2)").unwrap();
    let after = classical(&problem.with_damping(vec![layer]), 2).weighted(1, P).mean;
    assert_close(after, 3.0 - std::f64::consts::PI.sqrt(), 1e-3, "momentum");
}
