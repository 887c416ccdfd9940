//! One response at all the energies, which share their work.
//!
//! The solutions so far foretell the others. The next energy is always the one at which they do so
//! worst, and its search starts from that guess. After some tens of energies the guesses need no
//! search at all. Each is still put into the equation, so every residual is measured.

use holstein_numerics::largest;
use serde::{Deserialize, Serialize};

use super::lines::{self, MissedLine};
use super::resolvent::{PRECISION, Resolvent};
use super::samples::Samples;
use crate::{Control, Error};

/// For its [`PRECISION`], a value is taken to be at least this share of the response's peak,
const FAINTEST_TAIL: f64 = 1e-4;
/// and this share of the earlier responses.
pub(super) const FAINTEST_BESIDE: f64 = 1e-2;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Response {
    /// The real parts. They, their residuals and their errors are 0 until they are known.
    pub values: Vec<f64>,
    pub residuals: Vec<f64>,
    pub errors: Vec<f64>,
    pub lines: Vec<MissedLine>,
    /// The energies that needed a search, and the steps of those.
    pub solves: usize,
    pub steps: usize,
}

impl Response {
    pub fn peak(&self) -> f64 {
        largest(self.values.iter().map(|value| value.abs()))
    }
}

/// A stretch of the energies with its own samples. One that has too many is cut in two.
#[derive(Serialize, Deserialize)]
struct Window {
    /// The indices of its lowest and its highest energy.
    ends: [usize; 2],
    /// Those that are still to be solved for, with the next one last.
    waiting: Vec<usize>,
    samples: Samples,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Scan {
    response: Response,
    /// The last is being worked on.
    windows: Vec<Window>,
    peak: f64,
    /// At each energy, the least that the value is taken to be.
    floors: Vec<f64>,
    seeks_lines: bool,
}

impl Scan {
    /// It has so many `energies`. A response that is all but empty is as good as it need be when
    /// it is right beside the `earlier` ones.
    pub fn new(energies: usize, earlier: &[Response], seeks_lines: bool) -> Self {
        let zeros = || vec![0.0; energies];
        let floor = |point: usize| {
            FAINTEST_BESIDE * largest(earlier.iter().map(|own| own.values[point].abs()))
        };
        let floors = Vec::from_iter((0..energies).map(floor));
        let whole = Window {
            ends: [0, energies - 1],
            waiting: (0..energies).collect(),
            samples: Samples::default(),
        };
        Self {
            response: Response {
                values: zeros(),
                residuals: zeros(),
                errors: zeros(),
                ..Response::default()
            },
            windows: vec![whole],
            peak: largest(floors.iter().copied()),
            floors,
            seeks_lines,
        }
    }

    pub fn share_done(&self) -> f64 {
        let waiting: usize = self.windows.iter().map(|window| window.waiting.len()).sum();
        // The first energies take most of the time.
        (1.0 - waiting as f64 / self.response.values.len().max(1) as f64).sqrt()
    }

    /// Takes one small step, and gives the response after the last. An error leaves it as it was.
    pub fn advance(
        &mut self,
        energies: &[f64],
        resolvent: &mut Resolvent,
        control: &dyn Control,
    ) -> Result<Option<Response>, Error> {
        let Some(window) = self.windows.last_mut() else {
            return Ok(Some(std::mem::take(&mut self.response)));
        };
        let Some(&point) = window.waiting.last() else {
            if self.seeks_lines {
                let own = &energies[window.ends[0]..=window.ends[1]];
                let found = lines::between(own, &window.samples, self.peak, resolvent, control)?;
                self.response.lines.extend(found);
            }
            self.windows.pop();
            return Ok(None);
        };
        let (energy, samples) = (energies[point], &mut window.samples);
        let floor = self.floors[point].max(FAINTEST_TAIL * self.peak);
        let allowed = |value: f64| PRECISION * value.max(floor);
        let solved = resolvent.solve(energy, &samples.guess(energy), allowed, control)?;
        window.waiting.pop();
        self.response.values[point] = solved.response.re;
        self.response.residuals[point] = solved.residual;
        self.response.errors[point] = solved.error;
        self.peak = self.peak.max(solved.response.re.abs());
        if let Some(sample) = solved.sample {
            self.response.solves += 1;
            self.response.steps += solved.steps;
            samples.add(sample);
            match samples.len() < resolvent.most_samples() {
                true => window.put_worst_last(energies),
                false => self.cut_window(energies),
            }
        }
        Ok(None)
    }

    fn cut_window(&mut self, energies: &[f64]) {
        let Some(Window { ends: [first, last], waiting, samples }) = self.windows.pop() else {
            return;
        };
        let median = samples.median();
        let middle = energies.partition_point(|&energy| energy < median);
        let [below, above] = samples.split_at(median);
        for (ends, samples) in [([middle, last], above), ([first, middle], below)] {
            let waiting =
                waiting.iter().copied().filter(|point| (ends[0]..=ends[1]).contains(point));
            let mut window = Window { ends, waiting: waiting.collect(), samples };
            window.put_worst_last(energies);
            self.windows.push(window);
        }
    }
}

impl Window {
    fn put_worst_last(&mut self, energies: &[f64]) {
        let interpolant = self.samples.interpolant();
        // Numbers above 0 are in the order of their bits.
        self.waiting.sort_by_cached_key(|&point| interpolant.residual(energies[point]).to_bits());
    }
}
