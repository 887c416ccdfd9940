//! What all equations' descriptors have in common. No part of it is a stable interface.

use holstein_physics::{Band, Bath, BathKind, Invalid, Problem};

use crate::noise::is_long;

/// What a caller needs to know of an equation to offer it to users.
#[derive(Clone, Copy, Debug)]
pub struct Summary {
    /// The value of the key `equation`.
    pub word: &'static str,
    pub switch: Option<Switch>,
    pub algorithm: Algorithm,
    pub baths: Baths,
    pub drives: Drives,
    /// Whether it writes a band's correlation functions as sums of exponentials.
    pub uses_exponentials: bool,
    /// Whether its noise has the band's own frequencies. They can alias.
    pub samples_the_band: bool,
}

/// What may depend on time.
#[derive(Clone, Copy, Debug)]
pub enum Drives {
    /// Nothing may. It comes with what to use instead.
    None(&'static str),
    /// The molecule, its couplings and the shifts of the bands may.
    Hamiltonian,
    /// So may kT and μ, since the equation takes the metal as it is at each moment.
    FillingToo,
}

/// The flag that tells an equation from the plain one of the same word.
#[derive(Clone, Copy, Debug)]
pub struct Switch {
    pub key: &'static str,
    pub doc: &'static str,
    /// Whether it is on for a problem that does not give it. Without this, it is off.
    pub is_usual: Option<fn(&Problem) -> bool>,
}

impl Summary {
    /// Every algorithm that its results for a problem depend on.
    pub fn algorithms(&self, problem: &Problem) -> impl Iterator<Item = Algorithm> {
        let of_sampling = Algorithm::of_sampling(problem).filter(|_| self.samples_the_band);
        let is_focused = |band: &Band| {
            band.orbitals.is_none() && (band.is_tabulated() || band.may_be_very_wide())
        };
        let focus = (self.uses_exponentials && problem.bands().any(is_focused))
            .then_some(Algorithm::FOCUSED_FIT);
        let degeneracy = problem.may_name_degenerate_states().then_some(Algorithm::DEGENERACY);
        // These had keys before their frame turned with each addition energy. A new one need not be
        // listed.
        let has_several_gaps = ["heom", "nmqme", "markovian"].contains(&self.word)
            && problem.model.levels().len() > 2
            && !problem.times.is_steady();
        let has_signed_noise = self.samples_the_band && problem.model.levels().len() > 2;
        [Algorithm::SET_UP, self.algorithm]
            .into_iter()
            .chain(Algorithm::of_metal(problem))
            .chain(of_sampling)
            .chain(degeneracy)
            .chain(focus)
            .chain(has_signed_noise.then_some(Algorithm::NOISE_SIGNS))
            .chain(has_several_gaps.then_some(Algorithm::ADDITION_ENERGIES))
            .chain(problem.with_huge_repulsions_infinite().map(|_| Algorithm::BLOCKADE))
            .chain(
                (problem.times.is_steady() || problem.initial.is_steady)
                    .then_some(Algorithm::STEADY),
            )
            .chain((!problem.is_plain_run()).then_some(Algorithm::DRIVE))
            .chain(problem.is_damped().then_some(Algorithm::DAMPING))
    }

    /// Refuses a drive that the equation cannot follow.
    pub fn check_drive(&self, problem: &Problem) -> Result<(), Invalid> {
        let word = self.word;
        if let Some(setting) = problem.moving_filling()
            && !matches!(self.drives, Drives::FillingToo)
        {
            let message = format!(
                "depends on t, which has no exact meaning within a fixed band, so `{word}` cannot \
                 take it; use `lindblad`, `redfield`, `markovian`, `cme`, `broadened` or \
                 `friction`, or move the band together with its μ by `shift`"
            );
            return Err(Invalid::new(setting, message));
        }
        match (self.drives, problem.drives().first()) {
            (Drives::None(remedy), Some((setting, _))) => {
                Err(Invalid::new(setting, format!("depends on t, which {remedy}")))
            }
            _ => Ok(()),
        }
    }

    /// Whether `fit_tolerance` matters. The exponentials of discrete orbitals need no fit.
    pub fn fits(&self, bath: &Bath) -> bool {
        self.uses_exponentials && matches!(bath.kind(), BathKind::Continuum(_))
    }
}

/// Code whose version is part of the cache key. Raise the version whenever a change moves a result
/// by more than rounding; the test `results_change_only_with_their_keys` guards this.
#[derive(Clone, Copy, Debug)]
pub struct Algorithm {
    pub name: &'static str,
    pub version: u64,
}

impl Algorithm {
    /// Meshes, initial states, observables and warnings, which every solver uses.
    pub const SET_UP: Self = Self { name: "set_up", version: 1 };
    /// Spectra, fits and truncation, which every solver of a band uses.
    pub const BAND: Self = Self { name: "band", version: 1 };
    pub const NOISE: Self = Self { name: "noise", version: 1 };

    /// Estimates of the error, and the tests of validity.
    pub const ERROR: Self = Self { name: "error", version: 6 };
    /// The search for automatic settings.
    pub const AUTO: Self = Self { name: "auto", version: 2 };

    // Each of these changes the results of only some problems, and is in the keys of those alone.

    /// What keeps the aliases of a wide band from driving transitions.
    pub const ALIASES: Self = Self { name: "aliases", version: 2 };
    /// The noise of a long run, which comes in pieces.
    pub const LONG_NOISE: Self = Self { name: "long_noise", version: 1 };
    /// The direct search for a steady state.
    pub const STEADY: Self = Self { name: "steady", version: 3 };
    /// The fit of a tabulated or very wide band near the molecule's transitions.
    pub const FOCUSED_FIT: Self = Self { name: "focused_fit", version: 1 };
    /// The search of V(E, x) for resonances.
    pub const RESONANCES: Self = Self { name: "resonances", version: 1 };
    /// The choice among degenerate eigenstates.
    pub const DEGENERACY: Self = Self { name: "degeneracy", version: 1 };
    /// Trajectories with memory on a grid, whose kinetic energy is applied for several steps at
    /// once.
    pub const FLIGHTS: Self = Self { name: "flights", version: 1 };
    /// Measuring in single precision.
    pub const SINGLE_PRECISION: Self = Self { name: "single_precision", version: 1 };

    /// Orbitals that keep out of the gaps of a band.
    pub const GAPS: Self = Self { name: "gaps", version: 1 };
    /// A repulsion that is so large that it is taken to be infinite.
    pub const BLOCKADE: Self = Self { name: "blockade", version: 1 };
    /// A frame that turns with the energy that each further electron brings.
    pub const ADDITION_ENERGIES: Self = Self { name: "addition_energies", version: 1 };

    /// Fits in which the density of states and the Fermi function are apart.
    pub const FACTORED_FIT: Self = Self { name: "factored_fit", version: 1 };

    /// The signs that make the noises of a molecule with sites anticommute.
    pub const NOISE_SIGNS: Self = Self { name: "noise_signs", version: 1 };

    /// Drives, settling and steady starts.
    pub const DRIVE: Self = Self { name: "drive", version: 1 };

    pub const DAMPING: Self = Self { name: "damping", version: 1 };

    /// Those that the noise of a problem depends on.
    pub fn of_noise(problem: &Problem) -> impl Iterator<Item = Self> {
        Self::of_metal(problem).chain(Self::of_sampling(problem))
    }

    fn of_sampling(problem: &Problem) -> impl Iterator<Item = Self> {
        let aliases = problem.band_can_alias().then_some(Self::ALIASES);
        let pieces = is_long(&problem.bath, &problem.times).then_some(Self::LONG_NOISE);
        aliases.into_iter().chain(pieces)
    }

    fn of_metal(problem: &Problem) -> impl Iterator<Item = Self> {
        let band = matches!(problem.bath, Bath::Band(_)).then_some(Self::BAND);
        let may_resonate = problem.metals().iter().any(|metal| metal.coupling.may_resonate());
        let gaps = problem.bands().any(Band::has_orbitals_around_gaps).then_some(Self::GAPS);
        band.into_iter().chain(may_resonate.then_some(Self::RESONANCES)).chain(gaps)
    }
}

/// An equation's answer to each kind of bath.
#[derive(Clone, Copy, Debug)]
pub struct Baths {
    pub white: Answer,
    pub continuum: Answer,
    pub orbitals: Answer,
}

#[derive(Clone, Copy, Debug)]
pub enum Answer {
    Accepted,
    /// With the reason, and what to do instead.
    Refused(&'static str),
}

impl Baths {
    /// A refusal blames `setting`.
    pub fn check(&self, bath: &Bath, setting: &str) -> Result<(), Invalid> {
        let answer = match bath.kind() {
            BathKind::White(_) => self.white,
            BathKind::Continuum(_) => self.continuum,
            BathKind::Orbitals(..) => self.orbitals,
        };
        match answer {
            Answer::Accepted => Ok(()),
            Answer::Refused(reason) => Err(Invalid::new(setting, reason)),
        }
    }
}

pub(crate) fn refuse_steady(problem: &Problem) -> Result<(), Invalid> {
    Invalid::unless(!problem.times.is_steady(), "time", || {
        "trajectories cannot find a steady state directly; give them a long run".into()
    })?;
    Invalid::unless(!problem.initial.is_steady, "initial.kind", || {
        "only a `master` stage can find its steady state directly; give this stage another \
         `initial`, and a `time.settle` of several lifetimes"
            .into()
    })
}

/// What a method can take. Each limit is on a rate times the step, at which the method's error
/// reaches about a percent.
#[derive(Clone, Copy)]
pub(crate) struct StepLimits {
    /// This limit is on the hopping rate.
    pub hopping: f64,
    /// This one is on the local vibrational frequency.
    pub vibration: f64,
    /// With a band, this one is on `|U1 - U0|/ε`.
    pub detuning: f64,
    /// The power of the step with which the error falls.
    pub order: i32,
    /// The most steps for which it applies the kinetic energy at once. `vibration` limits all of
    /// them together.
    pub longest_stride: usize,
}

impl StepLimits {
    pub const NONE: Self = Self {
        hopping: f64::INFINITY,
        vibration: f64::INFINITY,
        detuning: f64::INFINITY,
        order: 2,
        longest_stride: 1,
    };
}

/// What an equation assumes of the coupling to a band.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Validity {
    AnyCoupling,
    /// It is of second order in the coupling, with the whole memory.
    SecondOrder,
    /// The same, with rates that depend on the time but not on the past.
    TimeLocal,
    /// The same, with the constant rates of the golden rule.
    GoldenRule,
    /// The same, without the shifts that the metal gives to the energies.
    Unshifted,
    /// The golden rule, and the rates are small beside the differences between transition
    /// frequencies.
    Secular,
    /// The golden rule, for classical nuclei.
    Classical,
    /// A noise feeds each level from the other, and each decays with its whole memory. The noise
    /// meets levels that are already broadened, so this holds further than
    /// [`Self::SecondOrder`].
    NoiseAndMemory,
    /// The same, but each level decays at a rate that does not depend on the past.
    NoiseAndRates,
    /// The same with shifted noise, which leans further towards the golden rule.
    ShiftedNoiseAndRates,
}

impl Validity {
    /// Whether the nuclei are damped while an electron is on its way. Otherwise the rates are those
    /// of the undamped states.
    pub fn has_damping_in_its_memory(self) -> bool {
        matches!(self, Self::AnyCoupling | Self::SecondOrder | Self::NoiseAndMemory)
    }
}

/// Whether a pipeline could tell all of these equations apart.
pub(crate) const fn have_distinct_names(summaries: &[&Summary]) -> bool {
    let [first, others @ ..] = summaries else { return true };
    let mut index = 0;
    while index < others.len() {
        let same_switch = match (first.switch, others[index].switch) {
            (Some(ours), Some(theirs)) => ours.key.eq_ignore_ascii_case(theirs.key),
            (ours, theirs) => ours.is_none() && theirs.is_none(),
        };
        if same_switch && first.word.eq_ignore_ascii_case(others[index].word) {
            return false;
        }
        index += 1;
    }
    have_distinct_names(others)
}

/// Declares an enum of equations from lines of `Variant => module`, or of
/// `Variant(type = default) => module` for one that has an option. It also gives the enum the list
/// `ALL`, and `descriptor()`, which leads to each module's `DESCRIPTOR`.
macro_rules! equation_table {
    (
        $(#[$about:meta])*
        pub enum $name:ident {
            $($(#[$doc:meta])* $variant:ident $(($field:ty = $default:expr))? => $module:ident,)+
        }
    ) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$doc])* $variant $(($field))?,)+
        }

        // It is not derived, so that an option can be a real number.
        impl Eq for $name {}

        const _: () = assert!(
            $crate::equation::have_distinct_names(&[$(&$module::DESCRIPTOR.summary),+]),
            "two equations have the same `word`",
        );

        impl $name {
            #[doc(hidden)]
            pub const ALL: &[Self] = &[$(Self::$variant $(($default))?),+];

            #[doc(hidden)]
            pub fn summary(self) -> &'static $crate::equation::Summary {
                &self.descriptor().summary
            }

            pub(super) fn descriptor(self) -> &'static Descriptor {
                match self {
                    $(Self::$variant { .. } => &$module::DESCRIPTOR,)+
                }
            }
        }
    };
}

pub(crate) use equation_table;
