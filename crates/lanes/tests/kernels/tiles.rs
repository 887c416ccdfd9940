//! Steps in tiles, against their formula.

use holstein_lanes::*;
use num_complex::Complex64 as C;

use crate::{filled, on_all, scattered};

/// The steps of [`Tiles`] at one point of one lane. Each side is its vector, and then its echoes.
fn plain_steps(
    rules: &[Rules; 2],
    (n, coupling, attenuation): (usize, f64, f64),
    kicks: &[[C; 2]],
    sides: &mut [Vec<C>; 2],
) -> [f64; 2] {
    let mut losses = [0.0; 2];
    let mut half_step = |sides: &mut [Vec<C>; 2]| {
        for (k, side) in sides.iter_mut().enumerate() {
            losses[k] += side[0].norm_sqr() * (1.0 - attenuation * attenuation);
            side[0] *= attenuation * rules[k].half_turn[n];
            side[1..].iter_mut().for_each(|echo| *echo *= attenuation * rules[1 - k].half_turn[n]);
        }
    };
    for kick in kicks {
        half_step(sides);
        let recalled = [0, 1].map(|k| {
            rules[k].weights.iter().zip(&sides[k][1..]).map(|(w, echo)| w * echo).sum::<C>()
        });
        let middle = [0, 1]
            .map(|k| sides[k][0] + coupling / 2.0 * (kick[1 - k] * sides[1 - k][0] + recalled[k]));
        for (k, side) in sides.iter_mut().enumerate() {
            let source = coupling * middle[k];
            side[0] +=
                coupling * (kick[1 - k] * middle[1 - k] + recalled[k] + rules[k].within * source);
            side[1..]
                .iter_mut()
                .zip(&rules[k].decays)
                .for_each(|(echo, decay)| *echo = *echo * decay + source);
        }
        half_step(sides);
    }
    losses
}

#[test]
fn tiles_take_the_steps_of_their_formula() {
    let (coupling, attenuation) = ([0.1, -0.2, 0.0, 0.3, 0.2, 0.1], [1.0, 1.0, 1.0, 0.5, 0.0, 0.9]);
    let rules = || {
        [2, 3].map(|echoes| Rules {
            half_turn: scattered(echoes, 6).iter().map(|value| C::cis(value.re)).collect(),
            decays: scattered(echoes + 5, echoes).iter().map(|value| value * 0.7).collect(),
            weights: scattered(echoes + 9, echoes),
            within: scattered(echoes, 1)[0],
        })
    };
    on_all(|lanes, tolerance| {
        assert!(Tiles::new(lanes, &coupling[..5], &attenuation[..5], rules()).is_none());
        let tiles = Tiles::new(lanes, &coupling, &attenuation, rules()).unwrap();
        for steps in [1, 4] {
            let start = [3, 4].map(|count| {
                (0..count).map(|j| filled(lanes, count * j + count, 6)).collect::<Vec<_>>()
            });
            let (kicks, mut middles) =
                ([1, 2].map(|seed| filled(lanes, seed, steps)), [(); 2].map(|()| lanes.batch(6)));
            let mut stepped = start.clone();
            let mut sides =
                stepped.iter_mut().zip(&mut middles).zip(&kicks).map(|((side, middle), kicks)| {
                    let (vector, echoes) = side.split_first_mut().unwrap();
                    Side { vector, echoes, middle, kicks }
                });
            let mut losses = tiles.run(steps, [(); 2].map(|()| sides.next().unwrap()));
            for (lane, n) in (0..lanes.width()).flat_map(|lane| (0..6).map(move |n| (lane, n))) {
                let at_point = |side: &Vec<Batch>| {
                    side.iter().map(|batch| batch.get(n, lane)).collect::<Vec<_>>()
                };
                let kicks: Vec<_> = (0..steps)
                    .map(|step| kicks.each_ref().map(|kicks| kicks.get(step, lane)))
                    .collect();
                let mut expected = start.each_ref().map(at_point);
                let lost =
                    plain_steps(&rules(), (n, coupling[n], attenuation[n]), &kicks, &mut expected);
                for k in 0..2 {
                    losses[k][lane] -= lost[k];
                    let errors = at_point(&stepped[k])
                        .into_iter()
                        .zip(&expected[k])
                        .map(|(a, b)| (a - b).norm());
                    assert!(errors.sum::<f64>() < tolerance, "{lanes:?}, {steps} steps, point {n}");
                }
            }
            assert!(
                losses
                    .iter()
                    .all(|side| side[..lanes.width()].iter().all(|left| left.abs() < tolerance))
            );
        }
    });
}
