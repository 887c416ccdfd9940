//! What all quantum solvers share: the sampled problem, its eigenstates and what to measure.

mod lambda;
mod levels;
mod monitors;
mod probes;

use holstein_physics::discrete::{Channels, Exponents, Mixture, Segment, Spectrum, System};
use holstein_physics::{Bath, Invalid, Problem, White};

use crate::Diagnostics;
pub(crate) use lambda::Lambda;
pub(crate) use levels::{Levels, project};
pub(crate) use monitors::{Scrutiny, coupling_ratio};
pub(crate) use probes::{Probes, Reading};

/// How closely the approximations behind a coloured bath are held.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tolerances {
    /// The relative error allowed in the sum of exponentials for c±.
    pub fit: f64,
    /// The probability that may reach eigenstates that are left out.
    pub truncation: f64,
}

impl Default for Tolerances {
    fn default() -> Self {
        Self { fit: 1e-4, truncation: 1e-6 }
    }
}

impl Tolerances {
    pub(crate) fn check(&self) -> Result<(), Invalid> {
        Invalid::unless((1e-9..=0.1).contains(&self.fit), "fit_tolerance", || {
            format!("must be from 1e-9 to 0.1, but is {}", self.fit)
        })?;
        Invalid::unless((0.0..=0.01).contains(&self.truncation), "truncation", || {
            format!("must be from 0 to 0.01, but is {}", self.truncation)
        })
    }
}

pub(crate) enum Metal {
    White(White, Vec<f64>),
    Band(Box<Spectrum>),
}

pub(crate) struct Setup {
    pub system: System,
    pub metal: Metal,
    pub level: usize,
    pub mixture: Mixture,
    pub segments: Vec<Segment>,
    pub end: f64,
    pub probes: Probes,
    pub diagnostics: Diagnostics,
}

impl Setup {
    pub fn new(problem: &Problem, scrutiny: Scrutiny) -> Result<Self, Invalid> {
        problem.check()?;
        let system = System::new(&problem.model, &problem.space)?;
        let metal = match &problem.bath {
            Bath::White(white) => Metal::White(*white, system.coupling()?),
            Bath::Band(band) => {
                let channels = Channels::new(&problem.model.coupling, &system.mesh, band)?;
                Metal::Band(Box::new(Spectrum::new(band, problem.model.epsilon, channels)?))
            }
            _ => return Err(Invalid::new("bath", "is of a kind that no solver knows")),
        };
        let level = problem.initial.level.index();
        let mixture = Mixture::new(&system, level, &problem.initial.state)?;
        let monitors = monitors::operators(&system, &metal, &problem.times, scrutiny);
        let probes = Probes::new(problem, &system, &metal, monitors)?;
        let mut diagnostics =
            Diagnostics { step: problem.times.longest_step(), ..Diagnostics::default() };
        diagnostics.foreseen = monitors::foreseen(&system, &metal, &mixture);
        if let Metal::Band(spectrum) = &metal
            && problem.model.coupling.uses_energy()
        {
            diagnostics.note("channels", spectrum.rank() as f64);
        }
        let (segments, end) = (problem.times.segments(), problem.times.end());
        Ok(Self { system, metal, level, mixture, segments, end, probes, diagnostics })
    }

    /// Each `V_r` on the mesh.
    pub fn profiles(&self) -> &[Vec<f64>] {
        match &self.metal {
            Metal::White(_, coupling) => std::slice::from_ref(coupling),
            Metal::Band(spectrum) => &spectrum.channels.profiles,
        }
    }

    pub fn spectrum(&self) -> Result<&Spectrum, Invalid> {
        match &self.metal {
            Metal::Band(spectrum) => Ok(spectrum),
            Metal::White(..) => Err(Invalid::new("bath.kind", "must be a band for this equation")),
        }
    }

    pub fn exponents(&mut self, tolerance: f64) -> Result<Exponents, Invalid> {
        let exponents = self.spectrum()?.exponents(self.end, tolerance);
        Invalid::unless(exponents.error <= tolerance, "fit_tolerance", || {
            format!(
                "no sum of exponentials came closer to c± than {:.1e}, and {tolerance:.1e} was asked for; \
                 raise `fit_tolerance`, shorten the run or smooth the density of states",
                exponents.error
            )
        })?;
        self.diagnostics.note("exponents", exponents.rates.len() as f64);
        self.diagnostics.note("fit_error", exponents.error);
        Ok(exponents)
    }

    /// The eigenstates that the run can reach.
    pub fn levels(&mut self, truncation: f64) -> Result<Levels, Invalid> {
        let levels = Levels::new(self, truncation)?;
        for (name, energies) in ["states0", "states1"].into_iter().zip(&levels.energies) {
            self.diagnostics.note(name, energies.len() as f64);
        }
        Ok(levels)
    }
}

/// A value for each distinct step length of a run.
pub(crate) struct PerStep<T>(Vec<(f64, T)>);

impl<T> PerStep<T> {
    pub fn new(segments: &[Segment], mut make: impl FnMut(f64) -> T) -> Self {
        let mut steps: Vec<f64> = segments.iter().filter(|s| s.steps > 0).map(|s| s.step).collect();
        steps.sort_by(f64::total_cmp);
        steps.dedup();
        Self(steps.into_iter().map(|step| (step, make(step))).collect())
    }

    #[inline]
    pub fn at(&self, segment: &Segment) -> &T {
        &self.0[self.0.partition_point(|entry| entry.0 < segment.step)].1
    }
}

/// `a² c` for leaving each level of a white bath.
pub(crate) fn white_rates(white: &White, strength: f64) -> [f64; 2] {
    [white.c_minus, white.c_plus].map(|c| strength * strength * c)
}

/// The same in the Lindblad equation, where the paper's conventions double it.
pub(crate) fn lindblad_rates(white: &White, strength: f64) -> [f64; 2] {
    white_rates(white, strength).map(|rate| rate * white.convention.damping().abs())
}

/// Whether the values are all the same, to rounding.
pub(crate) fn is_constant(values: &[f64], scale: f64) -> bool {
    values.iter().all(|value| (value - values[0]).abs() <= 1e-12 * scale)
}
