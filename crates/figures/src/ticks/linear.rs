//! Evenly spaced ticks, worked out in whole numbers so that labels are exact.

use super::{Ticks, decimal, leading_place, number, position, power_of_ten};
use crate::scale::Scale;

/// Labels with more digits than this count from an offset.
const MAX_DIGITS: i32 = 6;

/// Ticks at steps of 1, 2 and 5 times a power of ten, densest first.
pub fn candidates(scale: Scale) -> Vec<Ticks> {
    let [low, high] =
        [scale.low, scale.high].map(|end| if scale.log { 10f64.powf(end) } else { end });
    let finest = ((high / 2.0 - low / 2.0) / 10.0).log10().floor().max(-307.0) as i32;
    let mut candidates = Vec::new();
    for exponent in finest..=(finest + 2).min(308) {
        for (step, minor_step) in [(1, 5), (2, 5), (5, 10)] {
            let unit = step as f64 * 10f64.powf(exponent.into());
            let (first, last) = ((low / unit).floor() as i64, (high / unit).ceil() as i64);
            if last - first > 14 {
                continue;
            }
            let major: Vec<(f64, i64)> = (first..=last)
                .filter_map(|n| Some((position(scale, n * step, exponent)?, n * step)))
                .collect();
            let minor = (first * step * 10..last * step * 10)
                .step_by(minor_step)
                .filter(|tenths| tenths % (step * 10) != 0)
                .filter_map(|tenths| position(scale, tenths, exponent - 1))
                .collect();
            candidates.push(Ticks { minor, ..labelled(&major, exponent) });
        }
    }
    candidates
}

/// Labels positions whose values are multiples of `10^exponent`.
fn labelled(major: &[(f64, i64)], exponent: i32) -> Ticks {
    let values = || major.iter().map(|tick| tick.1);
    let places_from = |offset: i64| values().map(|v| leading_place(v - offset)).max().unwrap_or(0);
    let trailing_zeros = |value: &i64| (1..18).take_while(|&n| value % 10_i64.pow(n) == 0).count();
    let offset = match places_from(0) {
        ..MAX_DIGITS => 0,
        _ => values().max_by_key(trailing_zeros).unwrap_or(0),
    };
    let magnitude = exponent + places_from(offset);
    let power = if (-3..=4).contains(&magnitude) { 0 } else { magnitude };

    let mut note = Vec::new();
    if power != 0 {
        note.push(format!("×{}", power_of_ten(power)));
    }
    if offset != 0 {
        let sign = if offset < 0 { '−' } else { '+' };
        note.push(format!("{sign} {}", number(offset.abs(), exponent)));
    }
    let label = |&(at, value): &(f64, i64)| (at, decimal(value - offset, exponent - power));
    Ticks { major: major.iter().map(label).collect(), minor: Vec::new(), note: note.join(" ") }
}
