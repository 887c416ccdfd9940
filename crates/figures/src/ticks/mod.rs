//! Chooses round tick values whose labels have room.

mod linear;
mod log;

use crate::scale::Scale;
use crate::text::{SMALL_SIZE, Text};

/// Ticks this little outside the axis are there by rounding and still count.
const TOLERANCE: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Horizontal,
    Vertical,
}

/// Positions are fractions of the axis, in ascending order.
#[derive(Debug, Default)]
pub struct Ticks {
    pub major: Vec<(f64, String)>,
    pub minor: Vec<f64>,
    /// The factor and offset that all labels share, such as `×10^{−9} + 1`; often empty.
    pub note: String,
}

impl Ticks {
    /// The densest ticks that are comfortable on an axis `length` points long.
    pub fn choose(scale: Scale, length: f64, direction: Direction) -> Self {
        let mut candidates = if scale.log { log::candidates(scale, length) } else { Vec::new() };
        if candidates.is_empty() {
            candidates = linear::candidates(scale);
        }
        // Tight labels beat a lone one, which gives no scale; a lone one beats a collision.
        let drawback = |ticks: &Self| match (ticks.major.len(), ticks.room(length, direction)) {
            (0, _) => 4,
            (1, _) => 2,
            (_, Room::Comfortable) => 0,
            (_, Room::Tight) => 1,
            (_, Room::Colliding) => 3,
        };
        candidates.into_iter().min_by_key(drawback).unwrap_or_default()
    }

    /// One tick at `value`, to six significant digits.
    pub fn only(scale: Scale, value: f64) -> Option<Self> {
        let at = scale.fraction(value).filter(|at| (0.0..=1.0).contains(at))?;
        let scientific = format!("{value:.5e}").replace('.', "");
        let (digits, exponent) = scientific.split_once('e')?;
        let label = number(digits.parse().ok()?, exponent.parse::<i32>().ok()? - 5);
        Some(Self { major: vec![(at, label)], ..Self::default() })
    }

    /// The room between the two closest labels.
    fn room(&self, length: f64, direction: Direction) -> Room {
        let (pitch, size): (f64, fn(&Text) -> f64) = match direction {
            Direction::Horizontal => ((length / 8.0).max(18.0), Text::width),
            Direction::Vertical => ((length / 7.5).max(13.5), Text::height),
        };
        let between = |pair: &[(f64, String)]| {
            let distance = (pair[1].0 - pair[0].0) * length;
            let taken: f64 = pair.iter().map(|t| size(&Text::line(&t.1, SMALL_SIZE)) / 2.0).sum();
            match distance - taken {
                ..2.0 => Room::Colliding,
                5.0.. if distance >= pitch => Room::Comfortable,
                _ => Room::Tight,
            }
        };
        self.major.windows(2).map(between).min().unwrap_or(Room::Comfortable)
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Room {
    Colliding,
    Tight,
    Comfortable,
}

/// Where `digits × 10^exponent` lies on the axis, if it does.
fn position(scale: Scale, digits: i64, exponent: i32) -> Option<f64> {
    // Parsing rounds correctly at any magnitude, which multiplying by a power does not.
    let fraction = scale.fraction(format!("{digits}e{exponent}").parse().ok()?)?;
    (-TOLERANCE..=1.0 + TOLERANCE).contains(&fraction).then_some(fraction)
}

/// `digits × 10^exponent` written out exactly.
fn decimal(digits: i64, exponent: i32) -> String {
    let sign = if digits < 0 { "−" } else { "" };
    let places = exponent.unsigned_abs() as usize;
    if exponent >= 0 {
        let zeros = if digits == 0 { 0 } else { places };
        return format!("{sign}{}{}", digits.abs(), "0".repeat(zeros));
    }
    let padded = format!("{:0width$}", digits.abs(), width = places + 1);
    let (whole, fraction) = padded.split_at(padded.len() - places);
    format!("{sign}{whole}.{fraction}")
}

fn power_of_ten(exponent: i32) -> String {
    format!("10^{{{}}}", decimal(exponent.into(), 0))
}

/// `digits × 10^exponent` on its own: written out if that is short, else with a power of ten.
fn number(mut digits: i64, mut exponent: i32) -> String {
    if digits == 0 {
        return "0".into();
    }
    while digits % 10 == 0 {
        (digits, exponent) = (digits / 10, exponent + 1);
    }
    let places = leading_place(digits);
    match exponent + places {
        -3..=4 => decimal(digits, exponent),
        _ if digits == 1 => power_of_ten(exponent),
        power => format!("{}×{}", decimal(digits, -places), power_of_ten(power)),
    }
}

/// The power of ten of the first digit.
fn leading_place(digits: i64) -> i32 {
    digits.unsigned_abs().checked_ilog10().unwrap_or(0) as i32
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(log: bool, low: f64, high: f64) -> String {
        let [low, high] = [low, high].map(|end| if log { end.log10() } else { end });
        let ticks = Ticks::choose(Scale { log, low, high }, 140.0, Direction::Vertical);
        let labels: Vec<_> = ticks.major.into_iter().map(|tick| tick.1).collect();
        format!("{} {}", labels.join(" "), ticks.note).trim_end().to_owned()
    }

    #[test]
    fn linear_labels_are_round_and_use_a_real_minus() {
        assert_eq!(labels(false, -1.0, 1.0), "−1.0 −0.5 0.0 0.5 1.0");
        assert_eq!(labels(false, 0.0, 1000.0), "0 200 400 600 800 1000");
    }

    #[test]
    fn narrow_ranges_get_more_digits_and_then_an_offset() {
        assert_eq!(labels(false, 0.9999, 1.0), "0.99990 0.99992 0.99994 0.99996 0.99998 1.00000");
        assert_eq!(labels(false, 1.0 - 2.1e-9, 1.0 + 2.1e-9), "−2 −1 0 1 2 ×10^{−9} + 1");
    }

    #[test]
    fn extreme_magnitudes_share_a_power_of_ten() {
        assert_eq!(labels(false, 0.0, 4e-300), "0 1 2 3 4 ×10^{−300}");
        assert_eq!(labels(false, 0.0, 2e300), "0.0 0.5 1.0 1.5 2.0 ×10^{300}");
    }

    #[test]
    fn log_labels_suit_the_number_of_decades() {
        assert_eq!(labels(true, 0.01, 10.0), "10^{−2} 10^{−1} 10^{0} 10^{1}");
        assert_eq!(labels(true, 2.0, 50.0), "2 5 10 20 50");
        assert_eq!(labels(true, 2.9, 3.31), "2.9 3.0 3.1 3.2 3.3");
        assert!(labels(true, 1e-300, 1e300).starts_with("10^{−300} 10^{−200}"));
    }

    #[test]
    fn a_single_tick_states_its_value() {
        let scale = Scale { log: false, low: -1e3, high: 1e3 };
        let label = |value| Ticks::only(scale, value).unwrap().major.remove(0).1;
        assert_eq!([300.0, 0.0, -2.5e-7].map(label), ["300", "0", "−2.5×10^{−7}"]);
    }

    #[test]
    fn every_range_gets_at_least_two_distinct_labels() {
        for exponent in (-290..300).step_by(29) {
            for ratio in [1.0 + 1e-9, 1.0001, 1.3, 2.7, 4.4, 9.0, 31.0, 99.0, 1e3, 1e7] {
                for log in [false, true] {
                    let low = 1.37 * 10f64.powi(exponent);
                    let [low, high] = [low, low * ratio].map(|e| if log { e.log10() } else { e });
                    let scale = Scale { log, low, high };
                    let major = Ticks::choose(scale, 150.0, Direction::Horizontal).major;
                    assert!(major.len() >= 2, "{scale:?}: {major:?}");
                    assert!(major.windows(2).all(|p| p[0].0 < p[1].0 && p[0].1 != p[1].1));
                }
            }
        }
    }
}
