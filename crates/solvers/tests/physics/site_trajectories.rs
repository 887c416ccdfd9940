//! The stochastic equations for several sites, and for spin.

use crate::fixtures::*;
use crate::sites::{biased_leads, column, hopping_dimer, model_s, of_x, touching};

#[test]
fn every_unraveling_of_a_dimer_with_spin_has_the_mean_of_lindblads_equation() {
    for bath in [Bath::White(White::new(0.7, 1.3)), Bath::Band(lorentzian(3.0, 0.0, 0.4, 0.4))] {
        let lead = |name, contacts| {
            touching(Lead::new(name, bath.clone(), 0.17, of_x("1 + 0.2*x")), contacts)
        };
        let problem = hopping_dimer(
            [lead("left", &[("a", 1.0), ("b", 0.4)][..]), lead("right", &[("b", 1.0)])],
            0.1,
        );
        let expected = master(&problem, Lindblad);
        assert!(expected.values[2][P1] < 0.6);
        for unraveling in UNRAVELINGS {
            let sums = sums(&problem, unraveled(unraveling, Scheme::Strang), 2048);
            assert_agrees(&sums, &expected, 2e-3, unraveling);
        }
    }
}

#[test]
fn trajectories_with_memory_follow_the_hierarchy_of_a_dimer_with_spin() {
    let [left, _] = biased_leads();
    let problem = hopping_dimer([touching(left, &[("a", 1.2), ("b", 0.5)])], 0.05);
    let expected = master(&problem, Heom(2));
    assert!(expected.values[2][P1] < 0.85);
    for equation in [NonMarkovian, FiniteHistory] {
        for unraveling in [Unraveling::Linear, Unraveling::Normalized] {
            let mut sse = Sse::new(equation);
            sse.unraveling = Some(unraveling);
            assert_agrees(&sums(&problem, sse, 1024), &expected, 4e-3, (equation, unraveling));
        }
    }
}

#[test]
fn normalized_trajectories_carry_the_steady_current_of_two_spins() {
    let mut sse = Sse::new(NonMarkovian);
    sse.unraveling = Some(Unraveling::Normalized);
    let problem = model_s(Space::hermite(10), times(200.0, 0.1, 101));
    let sums = sums(&problem, sse, 384);
    let [left, right] = ["current_left", "current_right"].map(|name| column(&problem, name));
    let (mean, stderr) = late_current(&sums, [left, right], 31..101);
    let exact = last(&model_s(Space::hermite(10), Times::steady()), Heom(2))[left];
    println!("{mean} ± {stderr} against {exact}");
    assert!(stderr < 0.015 * exact, "{stderr}");
    assert_close(mean, exact, 0.05 * exact + 3.0 * stderr, "the current");
}
