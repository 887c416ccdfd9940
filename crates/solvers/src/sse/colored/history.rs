//! The memory of `non_markovian`, at a cost linear in the end time.
//!
//! With `c⁻(τ) = Σ w_j exp(-γ_j τ)`, the term is `M0 = Σ w_j φ_j`, where
//! `dφ_j/dt = -(γ_j + i h1/ε) φ_j + V ψ0`. Every transfer has its own φ in the same way.

use holstein_lanes::{Batch, Lanes, PerLane, Table};
use holstein_numerics::phi;
use holstein_physics::Times;
use holstein_physics::discrete::{BySector, ByTransfer, Exponents, OpenSystem, Segment, Transfer};
use num_complex::Complex64;

use super::memory::{Memory, Moment, Pause, Terms};
use crate::basis::Fits;
use crate::sse::drift::Drift;
use crate::sse::frame::{Basis, Frame, Potential};
use crate::sse::linear::Linear;
use crate::sse::per_step::{PerStep, Strides};

pub(in crate::sse) struct History {
    lanes: Lanes,
    kernels: Vec<Kernel>,
}

/// One transfer's correlation function, ready to be applied.
struct Kernel {
    transfer: Transfer,
    /// Whether the band may forget within a step.
    is_wide: bool,
    /// The size of its φ, and their number.
    size: usize,
    auxiliaries: usize,
    /// For each channel, `-a² w` for every φ.
    weights: Vec<Table>,
    integrals: PerStep<StepIntegrals>,
}

/// What a step of one length needs.
struct StepIntegrals {
    /// For each channel, `-a² w ∫ exp(-γ t) dt` over the step, for every φ.
    recall: Vec<Table>,
    /// For each pair of channels, `-a² ∫∫ c` within the step.
    within: Vec<Vec<Complex64>>,
    /// For each exponential, `∫ exp(-γ t) dt` over the step.
    gains: Vec<Complex64>,
    /// For each pair of channels, the part of `-a² ∫ c` over the step that belongs to its end and not to its middle.
    at_end: Vec<Vec<Complex64>>,
    motion: Strides<Motion>,
}

struct Motion {
    drift: Drift,
    /// Each exponential's decay at every point. Between eigenstates, it includes the drift.
    decays: Vec<Table>,
}

/// What one batch remembers of one transfer.
pub(in crate::sse) struct Past {
    /// The φ of every exponential and, within it, of every channel.
    auxiliaries: Vec<Batch>,
    /// `V_r ψ` at the middle of the step.
    source: Batch,
    scratch: Batch,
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
        let weights_times = |factors: &[Complex64]| -> Vec<Table> {
            let row = |r| {
                (0..count)
                    .flat_map(move |j| (0..channels).map(move |s| weight(j, r, s) * factors[j]))
            };
            (0..channels).map(|r| lanes.complex_table(row(r))).collect()
        };
        let integrals = PerStep::new(&times.segments(), |step| {
            let exponents: Vec<_> =
                (0..count).map(|j| -step * fit.rate(transfer.direction, j)).collect();
            let gains: Vec<_> = exponents.iter().map(|&z| step * phi(1, z)).collect();
            let within = |r, s| {
                (0..count).map(|j| weight(j, r, s) * step * step * phi(2, exponents[j])).sum()
            };
            let at_end = |r, s| {
                let lateness = |z| 2.0 * phi(2, z) - phi(1, z);
                (0..count).map(|j| weight(j, r, s) * step * lateness(exponents[j])).sum()
            };
            let motion = Strides::new(step, |time| {
                let phases = match &frame.basis {
                    Basis::Eigenstates(basis) => {
                        basis.sectors[transfer.to].phases(time / system.molecule.epsilon)
                    }
                    Basis::Grid(_) | Basis::Coupling { .. } => vec![Complex64::ONE; size],
                };
                let table = |decay: Complex64| {
                    lanes.complex_table(phases.iter().map(|phase| phase * decay))
                };
                Motion {
                    drift: frame.drift(transfer.to, time, Potential::AroundAbsorbing),
                    decays: exponents.iter().map(|z| table(z.exp())).collect(),
                }
            });
            let [within, at_end] = [&within as &dyn Fn(_, _) -> _, &at_end].map(|entry| {
                (0..channels).map(|r| (0..channels).map(|s| entry(r, s)).collect()).collect()
            });
            StepIntegrals { recall: weights_times(&gains), within, at_end, gains, motion }
        });
        let weights = weights_times(&vec![Complex64::ONE; count]);
        let is_wide = system.reservoirs[transfer.reservoir]
            .spectrum()
            .is_ok_and(|spectrum| spectrum.band.can_alias(spectrum.epsilon, times));
        Self { transfer, is_wide, size, auxiliaries: count * channels, weights, integrals }
    }

    /// Adds what the step itself contributes to `terms`, and moves the φ to the next step.
    fn correct(
        &self,
        past: &mut Past,
        now: Moment,
        couplings: &[Linear],
        middle: &Batch,
        terms: &mut [Batch],
    ) {
        let StepIntegrals { within, gains, motion, .. } = self.integrals.at(now.segment);
        let (Motion { drift, decays }, Past { auxiliaries, source, scratch }) =
            (motion.after(now.segment, now.index), past);
        let decays_include_drift = matches!(drift, Drift::Phases(_));
        for (s, coupling) in couplings.iter().enumerate() {
            coupling.apply(middle, source);
            terms
                .iter_mut()
                .zip(within)
                .for_each(|(term, within)| term.add_scaled(within[s], source));
            if decays_include_drift {
                drift.apply(source, scratch);
            }
            let of_this_channel = auxiliaries.iter_mut().skip(s).step_by(couplings.len());
            for ((phi, decay), &gain) in of_this_channel.zip(decays).zip(gains) {
                phi.decay_and_gain(decay, gain, source);
                if !decays_include_drift {
                    drift.apply(phi, scratch);
                }
            }
        }
    }
}

impl Kernel {
    /// A step takes its source from its middle. A band that forgets within a step remembers only its end, and the
    /// phase between the two would turn the band's large shift into a rate. This mends that in the `terms` of a pause.
    fn move_source_to_end(
        &self,
        segment: &Segment,
        couplings: &[Linear],
        [middle, end]: [&Batch; 2],
        past: &mut Past,
        terms: &mut [Batch],
    ) {
        let (StepIntegrals { at_end, motion, .. }, Past { source, scratch, .. }) =
            (self.integrals.at(segment), past);
        for (s, coupling) in couplings.iter().enumerate() {
            coupling.apply(middle, source);
            motion.half.drift.apply(source, scratch);
            coupling.add_product(-1.0, end, source);
            terms
                .iter_mut()
                .zip(at_end)
                .for_each(|(term, at_end)| term.add_scaled(-at_end[s], source));
        }
    }
}

fn recall(weights: &[Table], auxiliaries: &[Batch], terms: &mut [Batch]) {
    terms
        .iter_mut()
        .zip(weights)
        .for_each(|(term, weights)| term.set_combination(weights, auxiliaries));
}

impl Memory for History {
    type Past = Vec<Past>;

    fn begin(&self) -> Vec<Past> {
        let empty = |kernel: &Kernel| {
            let zero = self.lanes.batch(kernel.size);
            Past {
                auxiliaries: vec![zero.clone(); kernel.auxiliaries],
                source: zero.clone(),
                scratch: zero,
            }
        };
        self.kernels.iter().map(empty).collect()
    }

    fn predict(&self, pasts: &mut Vec<Past>, now: Moment, _: &BySector<Batch>, terms: &mut Terms) {
        for (kernel, Past { auxiliaries, scratch, .. }) in self.kernels.iter().zip(pasts) {
            let integrals = kernel.integrals.at(now.segment);
            if now.index == 0 {
                auxiliaries
                    .iter_mut()
                    .for_each(|phi| integrals.motion.half.drift.apply(phi, scratch));
            }
            recall(&integrals.recall, auxiliaries, &mut terms[kernel.transfer]);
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
        for (kernel, past) in self.kernels.iter().zip(pasts) {
            let (transfer, terms) = (kernel.transfer, &mut terms[kernel.transfer]);
            recall(&kernel.weights, &past.auxiliaries, terms);
            if let Some(segment) = pause.segment.filter(|_| kernel.is_wide) {
                let sources = [&pause.middle[transfer.from], &psi[transfer.from]];
                kernel.move_source_to_end(
                    segment,
                    &pause.couplings[transfer],
                    sources,
                    past,
                    terms,
                );
            }
        }
    }

    fn rescale(&self, pasts: &mut Vec<Past>, factors: &PerLane<f64>) {
        pasts.iter_mut().flat_map(|past| &mut past.auxiliaries).for_each(|phi| phi.scale(factors));
    }
}
