//! The memory of `non_markovian`, at a cost linear in the end time.
//!
//! With `c⁻(τ) = Σ w_j exp(-γ_j τ)`, the term is `M0 = Σ w_j φ_j`, where `dφ_j/dt = -(γ_j + i h1/ε)
//! φ_j + V ψ0`. Every transfer has its own φ in the same way.
//!
//! A step adds `g_j V ψ0` to each φ, where `g = ∫ exp(-γ t) dt` over the step. What is stored is
//! `φ/g`, so that all of them gain the same.

use holstein_lanes::{Batch, Fading, Lanes, Table};
use holstein_numerics::phi;
use holstein_physics::Times;
use holstein_physics::discrete::{BySector, ByTransfer, Exponents, OpenSystem, SectorId, Transfer};
use num_complex::Complex64;

use super::memory::{Memory, Moment, Pause, Terms};
use crate::basis::Fits;
use crate::sse::frame::Frame;
use crate::sse::linear::Linear;
use crate::sse::per_step::{PerStep, Strides};

pub(in crate::sse) struct History {
    lanes: Lanes,
    kernels: ByTransfer<Kernel>,
}

/// One transfer's correlation function, ready to be applied.
struct Kernel {
    transfer: Transfer,
    /// Whether the band may forget within a step.
    is_wide: bool,
    /// The size of each φ.
    size: usize,
    channels: usize,
    exponentials: usize,
    integrals: PerStep<StepIntegrals>,
}

/// What a step of one length needs.
struct StepIntegrals {
    /// For each exponential, it holds its `g`.
    gains: Vec<Complex64>,
    /// For each channel, it holds the weight of every stored vector in `-a² M`.
    weights: Vec<Table>,
    /// The same for the integral of that over the step.
    recall: Vec<Table>,
    /// For each pair of channels, it holds `-a² ∫∫ c` within the step.
    within: Vec<Vec<Complex64>>,
    /// For each pair of channels, it holds the part of `-a² ∫ c` over the step that belongs to its
    /// end and not to its middle.
    at_end: Vec<Vec<Complex64>>,
    /// The decay in a step, with the drift that follows it.
    fading: Strides<Fading>,
}

/// What one batch remembers of one transfer.
pub(in crate::sse) struct Past {
    /// The `φ/g` of every channel and, within it, of every exponential.
    auxiliaries: Vec<Batch>,
    /// The length of the step that those `g` belong to.
    latest: Option<f64>,
    /// `V_r ψ` at the middle of the step.
    source: Batch,
    /// With one channel, it holds the next step's prediction, which comes almost free with this
    /// step's decay.
    upcoming: Batch,
}

impl History {
    pub fn new(system: &OpenSystem, frame: &Frame, fits: &Fits, times: &Times) -> Self {
        let kernel = |&transfer: &Transfer| {
            Kernel::new(system, frame, transfer, &fits[transfer.reservoir], times)
        };
        Self { lanes: frame.lanes, kernels: system.transfers().iter().map(kernel).collect() }
    }
}

impl Kernel {
    fn new(
        system: &OpenSystem,
        frame: &Frame,
        transfer: Transfer,
        fit: &Exponents,
        times: &Times,
    ) -> Self {
        let (lanes, size) = (frame.lanes, frame.sizes()[transfer.to]);
        let (channels, count) = (system.profiles(transfer).len(), fit.rates.len());
        let weight = |j: usize, r: usize, s: usize| {
            -system.strength(transfer.reservoir).powi(2) * fit.weight(transfer.direction, j, r, s)
        };
        let integrals = PerStep::new(&times.segments(), |step| {
            let exponents: Vec<_> =
                (0..count).map(|j| -step * fit.rate(transfer.direction, j)).collect();
            let gains: Vec<_> = exponents.iter().map(|&z| step * phi(1, z)).collect();
            let row = |power: i32, r: usize| -> Vec<_> {
                let entry =
                    |n: usize| weight(n % count, r, n / count) * gains[n % count].powi(power);
                (0..channels * count).map(entry).collect()
            };
            let [weights, recall] = [1, 2]
                .map(|power| (0..channels).map(|r| lanes.complex_table(row(power, r))).collect());
            let within = |r, s| {
                (0..count).map(|j| weight(j, r, s) * step * step * phi(2, exponents[j])).sum()
            };
            let at_end = |r, s| {
                let lateness = |z| 2.0 * phi(2, z) - phi(1, z);
                (0..count).map(|j| weight(j, r, s) * step * lateness(exponents[j])).sum()
            };
            let [within, at_end] = [&within as &dyn Fn(_, _) -> _, &at_end].map(|entry| {
                (0..channels).map(|r| (0..channels).map(|s| entry(r, s)).collect()).collect()
            });
            let decays: Vec<_> = exponents.iter().map(|z| z.exp()).collect();
            let fading = Strides::new(step, |time| {
                Fading::new(lanes, &drift(frame, transfer, time), &decays)
            });
            StepIntegrals { gains, weights, recall, within, at_end, fading }
        });
        let is_wide = system.reservoirs[transfer.reservoir]
            .spectrum()
            .is_ok_and(|spectrum| spectrum.band.can_alias(spectrum.epsilon, times));
        Self { transfer, is_wide, size, channels, exponentials: count, integrals }
    }

    fn predict(&self, lanes: Lanes, past: &mut Past, now: Moment, terms: &mut [Batch]) {
        if !now.is_first && self.channels == 1 {
            return std::mem::swap(&mut terms[0], &mut past.upcoming);
        }
        let StepIntegrals { recall, fading, .. } = self.integrals.of_length(now.step.length);
        if now.is_first {
            past.auxiliaries.iter_mut().for_each(|phi| fading.half.turn(phi));
        }
        self.adopt_step(lanes, past, now.step.length);
        combine(recall, &past.auxiliaries, terms);
    }

    /// Makes the `φ/g` those of a step of this `length`.
    fn adopt_step(&self, lanes: Lanes, past: &mut Past, length: f64) {
        let earlier = past.latest.replace(length);
        let Some(earlier) = earlier.filter(|&earlier| earlier != length) else { return };
        let [old, new] = [earlier, length].map(|length| &self.integrals.of_length(length).gains);
        let ratios = old.iter().zip(new).map(|(old, new)| old / new);
        for (phi, ratio) in past.auxiliaries.iter_mut().zip(ratios.cycle()) {
            phi.multiply(&lanes.complex_table(std::iter::repeat_n(ratio, self.size)));
        }
    }

    /// Adds what the step itself contributes to `terms`, and moves the φ to the next step.
    fn correct(
        &self,
        Past { auxiliaries, source, upcoming, .. }: &mut Past,
        now: Moment,
        couplings: &[Linear],
        middle: &Batch,
        terms: &mut [Batch],
    ) {
        let StepIntegrals { recall, within, fading, .. } =
            self.integrals.of_length(now.step.length);
        for (s, coupling) in couplings.iter().enumerate() {
            coupling.apply(middle, source);
            for (term, within) in terms.iter_mut().zip(within) {
                term.add_scaled(within[s], source);
            }
            let own = &mut auxiliaries[s * self.exponentials..][..self.exponentials];
            fading.half_if(now.is_last).step(own, source, &recall[0], upcoming);
        }
    }

    /// A step takes its source from its middle. A band that forgets within a step remembers only
    /// its end, and the phase between the two would turn the band's large shift into a rate.
    /// This mends that in the `terms` of a pause.
    fn move_source_to_end(
        &self,
        StepIntegrals { at_end, fading, .. }: &StepIntegrals,
        pause: Pause,
        end: &Batch,
        source: &mut Batch,
        terms: &mut [Batch],
    ) {
        let (transfer, at_pause) = (self.transfer, &pause.couplings[self.transfer]);
        let in_middle = pause.driven.map_or(at_pause, |driven| &driven.couplings[transfer]);
        for (s, coupling) in at_pause.iter().enumerate() {
            in_middle[s].apply(&pause.middle[transfer.from], source);
            fading.half.turn(source);
            if let Some(driven) = pause.driven {
                driven.kicks[transfer.to].apply(source, &mut source.clone());
            }
            coupling.add_product(-1.0, end, source);
            for (term, at_end) in terms.iter_mut().zip(at_end) {
                term.add_scaled(-at_end[s], source);
            }
        }
    }
}

/// The diagonal part of the motion of a transfer's φ. On a grid it has the absorber too.
fn drift(frame: &Frame, transfer: Transfer, time: f64) -> Vec<Complex64> {
    let mut factors = frame.phases(transfer.to, time);
    if let Some(survival) = frame.survival_on_grid(time) {
        factors.iter_mut().zip(survival).for_each(|(factor, survival)| *factor *= survival);
    }
    factors
}

fn combine(weights: &[Table], auxiliaries: &[Batch], terms: &mut [Batch]) {
    for (term, weights) in terms.iter_mut().zip(weights) {
        term.set_combination(weights, auxiliaries);
    }
}

impl Memory for History {
    type Past = Vec<Past>;

    fn begin(&self) -> Vec<Past> {
        let empty = |kernel: &Kernel| {
            let zero = self.lanes.batch(kernel.size);
            Past {
                auxiliaries: vec![zero.clone(); kernel.channels * kernel.exponentials],
                latest: None,
                source: zero.clone(),
                upcoming: zero,
            }
        };
        self.kernels.iter().map(empty).collect()
    }

    fn predict(&self, pasts: &mut Vec<Past>, now: Moment, _: &BySector<Batch>, terms: &mut Terms) {
        for (kernel, past) in self.kernels.iter().zip(pasts) {
            kernel.predict(self.lanes, past, now, &mut terms[kernel.transfer]);
        }
    }

    fn correct(
        &self,
        pasts: &mut Vec<Past>,
        now: Moment,
        couplings: &ByTransfer<Vec<Linear>>,
        middle: &BySector<Batch>,
        terms: &mut Terms,
    ) {
        for (kernel, past) in self.kernels.iter().zip(pasts) {
            let transfer = kernel.transfer;
            kernel.correct(
                past,
                now,
                &couplings[transfer],
                &middle[transfer.from],
                &mut terms[transfer],
            );
        }
    }

    fn at_pause(
        &self,
        pasts: &mut Vec<Past>,
        pause: Pause,
        psi: &BySector<Batch>,
        terms: &mut Terms,
    ) {
        let Some(step) = pause.last_step else {
            return terms.iter_mut().flatten().for_each(Batch::clear);
        };
        for (kernel, past) in self.kernels.iter().zip(pasts) {
            let (transfer, integrals) = (kernel.transfer, kernel.integrals.of_length(step.length));
            combine(&integrals.weights, &past.auxiliaries, &mut terms[transfer]);
            if kernel.is_wide {
                kernel.move_source_to_end(
                    integrals,
                    pause,
                    &psi[transfer.from],
                    &mut past.source,
                    &mut terms[transfer],
                );
            }
        }
    }

    fn for_each_vector(&self, pasts: &mut Vec<Past>, mut change: impl FnMut(SectorId, &mut Batch)) {
        for (kernel, past) in self.kernels.iter().zip(pasts) {
            past.auxiliaries.iter_mut().for_each(|phi| change(kernel.transfer.to, phi));
        }
    }
}
