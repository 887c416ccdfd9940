//! Finds lines that are narrower than the distance between the energies.
//!
//! A line is a pole of the response near the real axis. The samples foretell the poles, since even
//! a narrow one has a long imaginary tail. Each is placed by a solve on it, and confirmed by solves
//! beside it.

use holstein_numerics::largest;
use holstein_physics::units::ENERGY;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::resolvent::{PRECISION, Resolvent};
use super::samples::Samples;

use crate::{Control, Error, Warning, WarningCode};

/// A line counts if it has this share of the highest value in the table.
const SMALLEST_HEIGHT: f64 = 0.05;
/// The solves that one search may make.
const MOST_PROBES: usize = 24;
/// It ends when so many probes in a row were foretold to this share of the highest value.
const ENOUGH_FORETOLD: usize = 2;
const FORETOLD: f64 = 1e-4;
/// No probe needs to come closer to a line than this share of the distance between the energies.
const CLOSEST: f64 = 1e-3;
/// Narrower than this share of that distance, a line's width is rounding.
const NARROWEST: f64 = 1e-8;
const MOST_NAMED: usize = 3;
/// So many of the strongest lines are put to the test.
const MOST_TESTED: usize = 8;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct MissedLine {
    energy: f64,
    /// The full width at half its height.
    width: f64,
    /// Above what lies beneath it.
    height: f64,
    /// The distance between the energies on either side.
    gap: f64,
}

impl MissedLine {
    pub fn shows_beside(&self, peak: f64) -> bool {
        self.height > SMALLEST_HEIGHT * peak
    }

    fn reach(&self) -> f64 {
        self.width.max(CLOSEST * self.gap)
    }

    fn area(&self) -> f64 {
        self.height * self.width
    }

    /// The samples' own errors also make poles. A true one makes the response steeper the closer
    /// one comes to it, and a smooth background does the reverse.
    fn is_real(
        &self,
        samples: &mut Samples,
        resolvent: &mut Resolvent,
        control: &dyn Control,
    ) -> Result<bool, Error> {
        let offsets = [1.0, 2.0, 4.0].map(|times| times * self.reach());
        // It is 0 for any cubic.
        let beyond_cubic =
            |[near, middle, far]: [Complex64; 3]| ((near - middle) - (middle - far) / 4.0).norm();
        let of_line = |offset: f64| self.area() / (offset.powi(2) + self.width.powi(2) / 4.0);
        let expected = beyond_cubic(offsets.map(|offset| of_line(offset).into()));
        let (mut slopes, mut doubt) = ([Complex64::ZERO; 3], 0.0);
        for (slope, offset) in slopes.iter_mut().zip(offsets) {
            for side in [-offset, offset] {
                let (energy, allowed) = (self.energy + side, |_| 0.01 * expected * offset);
                let solved = resolvent.solve(energy, &samples.guess(energy), allowed, control)?;
                *slope += solved.response / side;
                doubt += solved.error / offset;
            }
        }
        let of_background = 0.1 * (slopes[1] - slopes[2]).norm();
        Ok(beyond_cubic(slopes) > largest([expected / 3.0, doubt, of_background]))
    }
}

/// The lines that the `samples` foretell between some `energies`, with the strongest first.
fn foretold(energies: &[f64], samples: &mut Samples, peak: f64) -> Vec<MissedLine> {
    let poles = samples.interpolant().poles();
    let line = |pole: Complex64| {
        let next = energies.partition_point(|&energy| energy < pole.re);
        let gap = energies.get(next)? - energies[next.checked_sub(1)?];
        let width = Some(2.0 * pole.im.abs()).filter(|&width| width < gap)?;
        let width = width.max(NARROWEST * gap);
        // The residues of poles that lie together may cancel, so the response must show it too.
        let [below, above] = [-width, width].map(|offset| samples.response(pole.re + offset));
        let shown = (above - below).norm() * (width * width + pole.im * pole.im) / (2.0 * width);
        let residue = samples.residue(pole).norm().min(shown);
        Some(MissedLine { energy: pole.re, width, height: 2.0 * residue / width, gap })
    };
    let mut lines = Vec::from_iter(poles.into_iter().filter_map(line));
    lines.retain(|line| line.shows_beside(peak));
    lines.sort_by(|a, b| b.area().total_cmp(&a.area()));
    lines
}

/// The response is known at all the `energies`, and has this `peak` there.
pub(super) fn between(
    energies: &[f64],
    samples: &Samples,
    peak: f64,
    resolvent: &mut Resolvent,
    control: &dyn Control,
) -> Result<Vec<MissedLine>, Error> {
    let (samples, mut known) = (&mut samples.copy(), energies.to_vec());
    let is_placed = |line: &MissedLine, known: &[f64]| {
        known.iter().any(|energy| (energy - line.energy).abs() < line.reach())
    };
    let (mut lines, mut foretold_in_a_row) = (foretold(energies, samples, peak), 0);
    for _ in 0..MOST_PROBES {
        let energy = match lines.iter().find(|line| !is_placed(line, &known)) {
            Some(line) => line.energy + 0.3 * line.reach(),
            None if foretold_in_a_row >= ENOUGH_FORETOLD => break,
            None => {
                let interpolant = samples.interpolant();
                let middles = known.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0);
                let residuals = middles.map(|middle| (interpolant.residual(middle), middle));
                let Some((_, worst)) = residuals.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
                worst
            }
        };
        let expected = samples.response(energy);
        let allowed = |value: f64| PRECISION * value.max(peak);
        let solved = resolvent.solve(energy, &samples.guess(energy), allowed, control)?;
        known.insert(known.partition_point(|&other| other < energy), energy);
        let was_foretold = (solved.response - expected).norm() < FORETOLD * peak;
        foretold_in_a_row = if was_foretold { foretold_in_a_row + 1 } else { 0 };
        if let Some(sample) = solved.sample.filter(|_| !was_foretold) {
            samples.add(sample);
            lines = foretold(energies, samples, peak);
        }
    }
    let mut confirmed = Vec::new();
    for line in lines.into_iter().filter(|line| is_placed(line, &known)).take(MOST_TESTED) {
        if confirmed.len() <= MOST_NAMED && line.is_real(samples, resolvent, control)? {
            confirmed.push(line);
        }
    }
    Ok(confirmed)
}

/// A number with enough digits to tell it from others at this `distance`.
fn to_within(value: f64, distance: f64) -> String {
    let decimals = (1.0 - distance.log10().floor()).clamp(0.0, 15.0) as usize;
    let rounded: f64 = format!("{value:.decimals$}").parse().unwrap_or(value);
    (rounded + 0.0).to_string()
}

/// Several responses may have found the same `lines`.
pub(super) fn warning(mut lines: Vec<&MissedLine>) -> Option<Warning> {
    lines.sort_by(|a, b| b.area().total_cmp(&a.area()));
    let mut distinct: Vec<&MissedLine> = Vec::new();
    for line in lines {
        if distinct.iter().all(|own| (own.energy - line.energy).abs() > own.reach()) {
            distinct.push(line);
        }
    }
    let (&MissedLine { energy, width, gap, .. }, others) =
        distinct.split_first().map(|own| (*own.0, own.1))?;
    let place = |line: &&MissedLine| {
        ENERGY.of(to_within(line.energy, line.width.max(1e-6 * line.gap))).to_string()
    };
    let named = Vec::from_iter(others.iter().take(MOST_NAMED - 1).map(place)).join(" and ");
    let besides = match others.len() {
        0 => String::new(),
        1 => format!(", and over another at {named}"),
        count if count < MOST_NAMED => format!(", and over others at {named}"),
        _ => format!(", and over others, as at {named}"),
    };
    let range = |reach: f64| {
        let [from, to] =
            [-5.0, 5.0].map(|times| ENERGY.to_write(to_within(energy + times * reach, reach)));
        format!("`energy: {{from: {from}, to: {to}, count: 51}}`")
    };
    let (extent, remedy) = match width > 2.0 * NARROWEST * gap {
        true => {
            let (closer, range) = (ENERGY.of(width / 4.0), range(width));
            let remedy = format!(
                "bring them within {closer:.1e} of each other, or look at that line with {range}"
            );
            (format!("is {:.1e} wide", ENERGY.of(width)), remedy)
        }
        false => (
            "has no width that can be told".into(),
            format!("if anything broadens it, look closer with {}", range(1e-5 * gap)),
        ),
    };
    Some(WarningCode::MissedLine.warn(format!(
        "the energies are {gap:.1e} apart at E = {}, where they step over a line that \
         {extent}{besides}; {remedy}",
        place(&distinct[0]),
        gap = ENERGY.of(gap)
    )))
}
