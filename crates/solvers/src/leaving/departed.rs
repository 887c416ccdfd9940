//! The final states and kinetic energies that some tallies show.

use holstein_numerics::largest;
use holstein_physics::Level;
use holstein_physics::units::ENERGY;

use super::tally::{
    ABSORBED_AT_STOP, ADDED_ENERGY, CHARGED, CROSSING, ELSEWHERE, INWARD, Layout, Section, TOTAL,
    UNSEEN,
};
use crate::statistics::Ratio;
use crate::{Warning, WarningCode};

/// With less probability than this, nothing has left but the far tails of a wave function.
const NOTHING: f64 = 1e-8;
/// A histogram spans all but this share on either side, which goes into its outer bins.
const TAIL: f64 = 1e-3;
/// The list of states ends with the last one that has this share.
const RAREST_STATE: f64 = 1e-6;

/// One trajectory at the end of a run, or the one solution of a master equation.
pub struct Member<'a> {
    pub log_weight: f64,
    pub tally: &'a [f64],
}

#[derive(Clone, Copy)]
pub struct Measurement {
    pub mean: f64,
    /// It is NaN for a single member.
    pub stderr: f64,
}

/// Its means are over what has left, unless they say otherwise.
pub struct Departed<'a> {
    members: &'a [Member<'a>],
    weights: Vec<f64>,
    spacing: f64,
    section: &'a Section,
    level: Level,
    /// Whether anything has left. It is kept, since every mean asks.
    has_any: bool,
}

impl<'a> Departed<'a> {
    /// `vibrating` is an axis that the `layout` has, with the level whose states are meant.
    pub fn new(
        layout: &'a Layout,
        vibrating: Option<(usize, Level)>,
        members: &'a [Member],
    ) -> Self {
        let heaviest = members.iter().map(|member| member.log_weight).fold(f64::MIN, f64::max);
        let (axis, level) = vibrating.unzip();
        let section = layout.sections.iter().find(|section| section.vibrating == axis);
        let departed = Self {
            has_any: true,
            members,
            weights: members.iter().map(|member| (member.log_weight - heaviest).exp()).collect(),
            spacing: layout.spacing,
            section: section.expect("the axis has been checked"),
            level: level.unwrap_or(Level::Neutral),
        };
        Self { has_any: !departed.has_nothing(), ..departed }
    }

    /// The ratio of two weighted sums over the members.
    fn ratio(&self, above: impl Fn(&Member) -> f64, below: impl Fn(&Member) -> f64) -> Measurement {
        let weighted = self.members.iter().zip(&self.weights);
        let terms: Vec<_> = weighted.map(|(one, w)| (w * above(one), w * below(one))).collect();
        let ratio = Ratio::new(&terms);
        let stderr = if terms.len() > 1 { ratio.stderr() } else { f64::NAN };
        Measurement { mean: ratio.value, stderr }
    }

    fn mean(&self, of: impl Fn(&[f64]) -> f64) -> Measurement {
        match self.has_any {
            true => self.ratio(|member| of(member.tally), |member| member.tally[TOTAL]),
            false => Measurement { mean: f64::NAN, stderr: f64::NAN },
        }
    }

    /// A gate gives a little outward momentum even to a packet that comes in through it.
    fn has_nothing(&self) -> bool {
        let share = |entry: usize| self.ratio(|member| member.tally[entry], |_| 1.0).mean;
        share(TOTAL) < NOTHING.max(share(CROSSING) / 4.0)
    }

    /// This is a share of all the molecules.
    pub fn stuck(&self) -> Measurement {
        self.ratio(|member| 1.0 - member.tally[TOTAL], |_| 1.0)
    }

    /// The mean and the standard deviation of a quantity, given the sums of it and of its square.
    fn moments(&self, sums: impl Fn(&[f64]) -> [f64; 2]) -> [Measurement; 2] {
        let first = self.mean(|tally| sums(tally)[0]);
        let variance = self.mean(|tally| {
            let [sum, squares] = sums(tally);
            squares - 2.0 * first.mean * sum + first.mean.powi(2) * tally[TOTAL]
        });
        let std = if variance.mean < 0.0 { 0.0 } else { variance.mean.sqrt() };
        // Near 0, the error of a root is the root of the error.
        let stderr =
            variance.stderr / (2.0 * std).max(variance.stderr.sqrt()).max(f64::MIN_POSITIVE);
        [first, Measurement { mean: std, stderr }]
    }

    /// The mean and the standard deviation of K. A gate that adds the energy b also adds the
    /// variance 4 K b, and both are taken off again.
    pub fn kinetic(&self) -> [Measurement; 2] {
        let Section { energy, square, .. } = *self.section;
        let mean = self.mean(|tally| tally[energy] - tally[ADDED_ENERGY]).mean;
        self.moments(|tally| {
            [tally[energy] - tally[ADDED_ENERGY], tally[square] - 6.0 * mean * tally[ADDED_ENERGY]]
        })
    }

    /// The width that a sharp energy would have in the histogram. It comes from the length over
    /// which the absorber takes a wave, or else from the spacing of the grid's momenta.
    pub fn resolution(&self) -> f64 {
        let energy = self.mean(|tally| tally[self.section.energy]).mean;
        let added = self.mean(|tally| tally[ADDED_ENERGY]).mean;
        2.0 * energy.sqrt() * added.max(0.0).sqrt().max(self.spacing)
    }

    /// The mean and the standard deviation of the vibrational state, if an axis vibrates.
    pub fn quanta(&self) -> Option<[Measurement; 2]> {
        let ladder = self.section.ladders.get(self.level.index())?;
        Some(self.moments(|tally| {
            let states = || (0..).zip(&tally[ladder.probabilities.clone()]);
            [1, 2].map(|power| states().map(|(n, p)| f64::from(n).powi(power) * p).sum())
        }))
    }

    /// The probability of each vibrational state, and the mean K in it.
    pub fn states(&self) -> Vec<(Measurement, f64)> {
        let Some(ladder) = self.section.ladders.get(self.level.index()) else { return Vec::new() };
        let added = self.mean(|tally| tally[ADDED_ENERGY]).mean;
        let state = |(own, energy): (usize, usize)| {
            let probability = self.mean(|tally| tally[own]);
            (probability, self.mean(|tally| tally[energy]).mean / probability.mean - added)
        };
        let mut states: Vec<_> =
            ladder.probabilities.clone().zip(ladder.energies.clone()).map(state).collect();
        let last = states.iter().rposition(|(probability, _)| probability.mean > RAREST_STATE);
        states.truncate(last.map_or(0, |last| last + 1));
        states
    }

    /// The edges and the probability of each of so many equal `bins` of K. A line is spread evenly
    /// over the momenta that are nearest to it.
    pub fn histogram(&self, bins: usize) -> Vec<([f64; 2], Measurement)> {
        let lines = &self.section.lines;
        let mut below: Vec<f64> =
            lines.clone().map(|line| self.mean(|tally| tally[line]).mean).collect();
        (1..below.len()).for_each(|line| below[line] += below[line - 1]);
        let reaches = |share: f64| below.iter().position(|&sum| sum > share);
        let (Some(first), Some(last)) = (reaches(TAIL), reaches(1.0 - TAIL)) else {
            return Vec::new();
        };
        let [lowest, highest] = [(first as f64 - 0.5).max(0.0), last as f64 + 0.5]
            .map(|line| (line * self.spacing).powi(2));
        let edge = |bin: usize| lowest + (highest - lowest) * bin as f64 / bins as f64;
        let bin = |bin: usize| {
            let from = if bin == 0 { 0.0 } else { edge(bin).sqrt() / self.spacing };
            let to = if bin + 1 == bins {
                lines.len() as f64
            } else {
                edge(bin + 1).sqrt() / self.spacing
            };
            let share_of = |line: usize| {
                let (low, high) = ((line as f64 - 0.5).max(0.0), line as f64 + 0.5);
                (high.min(to) - low.max(from)) / (high - low)
            };
            let within = from.round() as usize..lines.len().min(to.round() as usize + 1);
            let sum = |tally: &[f64]| {
                within.clone().map(|line| share_of(line) * tally[lines.start + line]).sum()
            };
            ([edge(bin), edge(bin + 1)], self.mean(sum))
        };
        (0..bins).map(bin).collect()
    }

    /// The reasons to doubt it by more than the `accuracy`.
    pub fn warnings(&self, accuracy: f64) -> Vec<Warning> {
        let unfinished = self.doubt_the_end(accuracy);
        let of_absorber = self.doubt_the_absorber(accuracy);
        // An absorber that is misplaced spoils the other two tests.
        let (too_quick, blurred) = match of_absorber.is_empty() {
            true => (self.doubt_the_pauses(accuracy), self.doubt_the_resolution()),
            false => (None, None),
        };
        let blurred = blurred.filter(|_| unfinished.is_none());
        let charged = self.share(CHARGED);
        let on_level = if self.level == Level::Neutral { 1.0 - charged } else { charged };
        let of_level = self.section.vibrating.and_then(|_| on_another_level(on_level, self.level));
        let later = [too_quick, blurred, of_level].into_iter().flatten();
        unfinished.into_iter().chain(of_absorber).chain(later).collect()
    }

    fn share(&self, entry: usize) -> f64 {
        self.mean(|tally| tally[entry]).mean
    }

    fn doubt_the_end(&self, accuracy: f64) -> Option<Warning> {
        let crossing = self.share(CROSSING);
        (crossing > accuracy).then(|| {
            WarningCode::Unfinished.warn(format!(
                "{:.1}% of what has left is just at the `stop` when the run ends, so more is still \
                 to come; lengthen `time.end`",
                100.0 * crossing
            ))
        })
    }

    fn doubt_the_absorber(&self, accuracy: f64) -> Vec<Warning> {
        let mut messages = Vec::new();
        if self.share(ABSORBED_AT_STOP) > accuracy {
            let message = "the absorber takes molecules before they reach the `stop`, and they \
                           count as stuck; let `model.absorber` begin beyond it";
            messages.push(message.to_string());
        }
        if self.share(INWARD) > accuracy {
            messages.push(format!(
                "{:.1}% of what counts as having left was absorbed while it moved inward; start \
                 the packet clear of `model.absorber`, or let that rise more slowly if it \
                 reflects, or strengthen it if the wave wraps around",
                100.0 * self.share(INWARD)
            ));
        }
        messages.into_iter().map(|message| WarningCode::EarlyAbsorber.warn(message)).collect()
    }

    fn doubt_the_pauses(&self, accuracy: f64) -> Option<Warning> {
        let all = |member: &Member| member.tally[TOTAL] + member.tally[ELSEWHERE];
        let unseen = self.ratio(|member| member.tally[UNSEEN], all);
        let unseen = unseen.mean.abs() - largest([4.0 * unseen.stderr]);
        (self.has_any && unseen > accuracy).then(|| {
            WarningCode::Inaccurate.warn(format!(
                "the absorber acts too quickly to be followed, so the final states are off by up \
                 to {:.1}%; shorten `time.step`, or give the solver more `time.outputs`",
                100.0 * unseen
            ))
        })
    }

    fn doubt_the_resolution(&self) -> Option<Warning> {
        let (resolution, spread) = (self.resolution(), self.kinetic()[1].mean);
        (resolution > 2.0 * spread).then(|| {
            WarningCode::Resolution.warn(format!(
                "the resolution in energy is {resolution:.1e} and the energies spread by only \
                 {spread:.1e}, so their histogram and `kinetic_std` say little; let \
                 `model.absorber` rise more slowly, or lengthen the axis of the `stop`",
                resolution = ENERGY.of(resolution),
                spread = ENERGY.of(spread)
            ))
        })
    }
}

/// All final states are those of one `level`, which only this `share` of the molecules is on.
pub(crate) fn on_another_level(share: f64, level: Level) -> Option<Warning> {
    let message = format!(
        "only {share:.2} of the molecules end on level {}, whose vibrational states all are sorted \
         into; change `level`, or stop them further from the metal",
        level.index()
    );
    (share < 0.8).then(|| WarningCode::Approximation.warn(message))
}
