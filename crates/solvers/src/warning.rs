//! Warnings, and the one list of their codes. The key `expect` and the manual's page of warnings
//! both follow from that list.

use serde::{Deserialize, Serialize};

/// A reason to doubt a result, with its remedy.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    /// A stable name, such as `boundary`.
    pub code: String,
    /// What was seen and what to change.
    pub message: String,
}

impl Warning {
    /// A warning with any code.
    pub fn new(code: &str, message: impl Into<String>) -> Self {
        Self { code: code.into(), message: message.into() }
    }

    #[doc(hidden)]
    pub fn is(&self, code: WarningCode) -> bool {
        self.code == code.entry().word
    }
}

/// What the manual says of a code.
#[doc(hidden)]
pub struct Entry {
    pub word: &'static str,
    /// It completes "it means that", in Markdown.
    pub meaning: &'static str,
    pub remedy: &'static str,
}

impl WarningCode {
    pub fn warn(self, message: impl Into<String>) -> Warning {
        Warning::new(self.entry().word, message)
    }
}

macro_rules! warning_codes {
    ($(
        $variant:ident = $word:literal { meaning: $meaning:literal, remedy: $remedy:literal, }
    )+) => {
        /// Every warning that holstein can give.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[doc(hidden)]
        #[non_exhaustive]
        pub enum WarningCode {
            $($variant,)+
        }

        impl WarningCode {
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            pub fn entry(self) -> Entry {
                match self {
                    $(Self::$variant => Entry { word: $word, meaning: $meaning, remedy: $remedy },)+
                }
            }
        }
    };
}

warning_codes! {
    Approximation = "approximation" {
        meaning: "the equation [misses](accuracy.md#whether-the-equation-holds) the \
                  observables that it names by more than `accuracy`, or a classical one is \
                  [outside its range](strong-coupling.md#which-equation)",
        remedy: "the equation that it names",
    }
    Boundary = "boundary" {
        meaning: "over 10⁻³ of the weight reached the outer 1/64 of an axis",
        remedy: "move the end that it names, or add an absorber",
    }
    CoarseSweep = "coarse-sweep" {
        meaning: "the `derivative` of a figure may be off by a tenth of its range, since its \
                  points are too far apart or scatter",
        remedy: "the steps of the sweep that it suggests",
    }
    Damping = "damping" {
        meaning: "the quantum form of the damping [does not hold](damping.md#quantum-nuclei) \
                  to `accuracy`",
        remedy: "the `frequency` that it suggests, a lower rate, or classical nuclei",
    }
    EarlyAbsorber = "early-absorber" {
        meaning: "the absorber takes quantum nuclei before they reach the `stop`, or on their way \
                  in",
        remedy: "an absorber further out",
    }
    FastDrive = "fast-drive" {
        meaning: "the rates change much within the metal's memory, and the equation \
                  [takes them as they are at each moment](driving.md#which-equation)",
        remedy: "`nmqme` or `heom`, or a slower drive",
    }
    FermiLevel = "fermi-level" {
        meaning: "`mu` is not at the Fermi level that the file gives, the file gives two, or μ \
                  is outside the table",
        remedy: "[`energy_zero`](data-files.md#the-fermi-level)",
    }
    FewOrbitals = "few-orbitals" {
        meaning: "near μ, the orbitals of `ehrenfest` or `iesh` are further apart than ħω, or \
                  than both Γ and 2 kT",
        remedy: "more orbitals, or a narrower band",
    }
    FewTrajectories = "few-trajectories" {
        meaning: "a comparison or a convergence check failed with under 30 trajectories, so \
                  perhaps by chance",
        remedy: "more trajectories",
    }
    FitError = "fit-error" {
        meaning: "the sum of exponentials missed `fit_tolerance`, but by no more than 1%",
        remedy: "a `broadening`, or accept it by raising `fit_tolerance`",
    }
    Heating = "heating" {
        meaning: "the nuclei of a junction heat until they fill the space, so it [has no steady \
                  state](junctions.md#when-there-is-no-steady-state)",
        remedy: "a `master` stage, or a larger space if they only need room",
    }
    HiddenData = "hidden-data" {
        meaning: "a figure's logarithmic axis drops negative values, its limits leave a panel \
                  empty, or a point of a sweep has no value",
        remedy: "other axes",
    }
    HotModes = "hot-modes" {
        meaning: "the modes of `embedded` [heat the nuclei](embedded.md#the-error) by more than \
                  `accuracy` and the sampling error allow",
        remedy: "the settings that it names",
    }
    Inaccurate = "inaccurate" {
        meaning: "the [estimated error](accuracy.md) exceeds `accuracy` and the sampling error",
        remedy: "the setting that it names, or `auto`",
    }
    Inconclusive = "inconclusive" {
        meaning: "in a comparison or a convergence check, the sampling error could hide a \
                  difference of a third of an observable's range; this fails `require`",
        remedy: "more trajectories",
    }
    InitialState = "initial-state" {
        meaning: "classical starting points do not follow the Wigner function",
        remedy: "see [Equations](equations.md#classical-hopping)",
    }
    LowEss = "low-ess" {
        meaning: "the effective sample size fell below 1% of the trajectories, or below both 100 \
                  and half of them",
        remedy: "`normalized`, a shorter run, more trajectories",
    }
    Merge = "merge" {
        meaning: "the Rust library was asked to merge the sums of two different ensembles",
        remedy: "merge only chunks of one",
    }
    MissedLine = "missed-line" {
        meaning: "the energies of a `spectrum` are further apart than a \
                  [line](spectra.md#narrow-lines) between them is wide",
        remedy: "the energies that it suggests",
    }
    NegativeDensity = "negative-density" {
        meaning: "ρ has an eigenvalue below -10⁻³, or a population is negative by more than its \
                  allowed error",
        remedy: "`secular: true`, or a deeper `heom`",
    }
    NoiseError = "noise-error" {
        meaning: "the noise missed its covariance tolerance",
        remedy: "raise `tolerance`, smooth the density of states, or remove outputs that lie \
                 much closer than a step",
    }
    NoneStopped = "none-stopped" {
        meaning: "a `scattering` stage has nothing to count",
        remedy: "a longer run",
    }
    NormDrift = "norm-drift" {
        meaning: "with a band, the mean norm strayed from 1 by over 5% plus two standard errors, \
                  or passed 2.05",
        remedy: "`unraveling: normalized`, or `heom`",
    }
    NotConverged = "not-converged" {
        meaning: "a refined setting moved the result",
        remedy: "the setting that it names",
    }
    NotExponential = "not-exponential" {
        meaning: "the observable of a [`rate`](relaxation.md#fitting-a-rate) has no single rate",
        remedy: "the `from` that it suggests",
    }
    NotSecular = "not-secular" {
        meaning: "Γ/ΔE exceeds min(15 × `accuracy`, 1/3), where ΔE is the difference between two \
                  transitions' energies, or the coherence between sites matters",
        remedy: "`secular: false`",
    }
    NotUnique = "not-unique" {
        meaning: "a steady state is [one of several](junctions.md#when-there-is-no-steady-state)",
        remedy: "a `master` stage, which has a start",
    }
    QuantumNuclei = "quantum-nuclei" {
        meaning: "`classical` is used where ħω is over 1.5 kT",
        remedy: "a quantum solver",
    }
    Reflection = "reflection" {
        meaning: "the absorber sends back more than half of `accuracy`",
        remedy: "the factor or the shape that it suggests",
    }
    Residual = "residual" {
        meaning: "the search for a steady state [has not reached \
                  it](junctions.md#when-there-is-no-steady-state)",
        remedy: "a `master` stage",
    }
    Resolution = "resolution" {
        meaning: "over 10⁻³ of the weight reached the top 1/16 of the momenta or basis states, \
                  over 10⁻⁴ reached the last eigenstates that were kept, the space misses part \
                  of the initial state, V or U has a feature between the points, or a \
                  `scattering` stage [blurs](scattering.md#quantum-nuclei) the energies",
        remedy: "more points or states, or a lower `truncation`",
    }
    Step = "step" {
        meaning: "the step is long for the hopping rate, the vibration, U1 - U0 or the width of \
                  V, and no estimate of the error has cleared it",
        remedy: "the step that it suggests",
    }
    StrongCoupling = "strong-coupling" {
        meaning: "Γ exceeds the larger of kT and |U1 - U0 - μ|/π, or half the bandwidth",
        remedy: "`heom`",
    }
    Interpolation = "interpolation" {
        meaning: "a Python function is too rough for the spline through its values",
        remedy: "a smoother function, or a formula",
    }
    TableJump = "table-jump" {
        meaning: "two rows of a potential lie close together and disagree, or a density of \
                  states starts with a lone peak",
        remedy: "remove one",
    }
    TableNegative = "table-negative" {
        meaning: "a tabulated density of states or width is negative, and is taken as 0",
        remedy: "another smearing, if it is more than noise",
    }
    TableUnit = "table-unit" {
        meaning: "a column names no unit, but a comment or another column has one",
        remedy: "`x_unit` or `y_unit`",
    }
    TargetMissed = "target-missed" {
        meaning: "`target.max` came before the error was reached",
        remedy: "raise it to the number suggested, or accept a larger error",
    }
    Unchecked = "unchecked" {
        meaning: "a refinement was impossible, such as a wider grid than a table covers, or a \
                  junction needs more memory or vibrational states than the \
                  [test](accuracy.md#junctions-sites-and-steady-states) of its equation has",
        remedy: "check that one by hand",
    }
    Unfinished = "unfinished" {
        meaning: "quantum nuclei are still crossing the `stop` when the run ends",
        remedy: "a longer run",
    }
    UnresolvedRate = "unresolved-rate" {
        meaning: "a lifetime is longer than the run, shorter than the time between outputs, or \
                  lost in the sampling error, or `slowest_rate` may be that of the metal's memory",
        remedy: "a longer run, more outputs or more trajectories",
    }
    Window = "window" {
        meaning: "the level leaves the [window](embedded.md#the-error) in which the modes of \
                  `embedded` are fitted, and the error exceeds `accuracy`",
        remedy: "the settings that it names",
    }
}
