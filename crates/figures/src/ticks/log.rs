//! Ticks at powers of ten.

use super::{Ticks, number, position, power_of_ten};
use crate::scale::Scale;

/// The points that a decade needs for its eight minor ticks to stay apart.
const SUBDIVIDED_DECADE: f64 = 16.0;

/// Tick sets, densest first; none if the range is so narrow that linear ticks are better.
pub fn candidates(scale: Scale, length: f64) -> Vec<Ticks> {
    let span = scale.high - scale.low;
    let decades = || scale.low.floor() as i32..=scale.high.ceil() as i32;
    let multiples = |digits: &[i64], stride: i32| -> Vec<(f64, i64, i32)> {
        decades()
            .filter(|exponent| exponent % stride == 0)
            .flat_map(|exponent| digits.iter().map(move |&digit| (digit, exponent)))
            .filter_map(|(digit, power)| Some((position(scale, digit, power)?, digit, power)))
            .collect()
    };
    let ticks = |major: Vec<(f64, String)>, minor: Vec<(f64, i64, i32)>| {
        let unlabelled = |at: &f64| major.iter().all(|tick| tick.0 != *at);
        let minor = minor.iter().map(|tick| tick.0).filter(unlabelled).collect();
        Ticks { major, minor, note: String::new() }
    };
    let every_digit = || multiples(&[1, 2, 3, 4, 5, 6, 7, 8, 9], 1);

    let mut candidates = Vec::new();
    if multiples(&[1], 1).len() < 3 {
        if multiples(&[1, 2, 5], 1).len() < 3 {
            return candidates;
        }
        for digits in [&[1, 2, 5][..], &[1, 3], &[1], &[2], &[5]] {
            let label = |(at, digit, exponent)| (at, number(digit, exponent));
            let major = multiples(digits, 1).into_iter().map(label).collect();
            candidates.push(ticks(major, every_digit()));
        }
        return candidates;
    }
    for stride in [1, 2, 3, 5, 10, 20, 50, 100, 200, 300] {
        if span / f64::from(stride) > 14.0 {
            continue;
        }
        let minor = match stride {
            1 if length / span >= SUBDIVIDED_DECADE => every_digit(),
            ..=5 => multiples(&[1], 1),
            _ => multiples(&[1], if stride == 50 { 10 } else { stride / 2 }),
        };
        let label = |(at, _, exponent)| (at, power_of_ten(exponent));
        candidates.push(ticks(multiples(&[1], stride).into_iter().map(label).collect(), minor));
    }
    candidates
}
