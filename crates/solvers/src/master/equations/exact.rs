//! The molecule and its orbitals together, with no approximation.
//!
//! ```text
//! H = H_S + Σ_k E_k c_k† c_k + λ Σ_k sqrt(w_k) V (c_k† d + d† c_k)
//! ```

use holstein_numerics::{binomial, largest};
use holstein_physics::discrete::OpenSystem;
use holstein_physics::{Invalid, Problem};

use crate::cost::Sizes;
use crate::equation::Answer::{Accepted, Refused};
use crate::equation::{Algorithm, Baths, StepLimits, Summary, Validity};
use crate::master::descriptor::{
    Descriptor, Inputs, LateRefusal, NEEDS_MEMORY, Options, Prepared, Steady,
};
use crate::master::exact::{DiscreteModel, ManyBody, SingleParticle};
use crate::master::time_local;
use crate::setup::Setup;
use crate::{Cost, Diagnostics};

/// For the many-body problem, whose memory quadruples with each orbital.
const MAX_ORBITALS: usize = 16;

const REMEDY: &str =
    "use fewer orbitals or `heom`; hundreds are possible only where U1 - U0 and V are constant";

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "exact",
        switch: None,
        algorithm: Algorithm { name: "exact", version: 1 },
        baths: Baths {
            white: NEEDS_MEMORY,
            continuum: Refused(
                "`exact` needs a finite set of orbitals; add `orbitals: {count: 6}` to the bath, or use `heom`",
            ),
            orbitals: Accepted,
        },
        uses_exponentials: false,
        samples_the_band: false,
    },
    truncates: |_| true,
    check,
    step_limits: |_| StepLimits::NONE,
    validity: |_| Validity::AnyCoupling,
    cost,
    late_refusal: LateRefusal::Foreseeable(|problem, _, _| {
        check_count(&DiscreteModel::of(&OpenSystem::of(problem)?)?)
    }),
    prepare,
    steady: Steady::Refused("a finite set of orbitals never settles; use `heom` on the continuum"),
};

fn check(problem: &Problem, _: Options) -> Result<(), Invalid> {
    Invalid::unless(problem.model.absorber.is_none(), "equation", || {
        "`exact` is unitary and cannot have an absorber; remove it, or use `heom`".into()
    })
}

fn check_count(model: &DiscreteModel) -> Result<(), Invalid> {
    let is_small = model.orbital_count() <= MAX_ORBITALS;
    let setting = if model.has_several_metals() { "leads" } else { "bath.orbitals.count" };
    Invalid::unless(is_small || model.constant_gap().is_some(), setting, || {
        format!("the many-body problem takes at most {MAX_ORBITALS} orbitals; {REMEDY}")
    })
}

/// The electronic configurations of all initial occupations together.
fn configurations(orbitals: usize) -> f64 {
    binomial(2 * orbitals + 1, orbitals)
}

fn cost(_: &Problem, sizes: Sizes, _: Options) -> Cost {
    if sizes.exponents > MAX_ORBITALS as f64 {
        return time_local::cost(&sizes);
    }
    let amplitudes = configurations(sizes.exponents as usize) * sizes.states;
    sizes.between_eigenstates(16.0 * amplitudes, 1e-8 * amplitudes)
}

fn prepare<'a>(inputs: Inputs<'a>, diagnostics: &mut Diagnostics) -> Result<Prepared<'a>, Invalid> {
    let Setup { system, initial, probes, .. } = inputs.setup;
    let (model, basis) = (DiscreteModel::of(system)?, inputs.eigenbasis(diagnostics)?);
    if let Some(gap) = model.constant_gap() {
        let solver = SingleParticle::new(&model, gap, basis, initial, &probes.operators)?;
        return Ok(Box::new(|| Box::new(solver)));
    }
    check_count(&model)?;
    let states = largest(basis.sectors.iter().map(|states| states.len() as f64));
    let amplitudes =
        configurations(model.orbital_count()) * states * initial.mixture.components.len() as f64;
    Cost::of_memory(16.0 * amplitudes).fit_in(inputs.memory_limit, REMEDY)?;
    Ok(Box::new(move || Box::new(ManyBody::new(&model, basis, initial, &probes.operators))))
}
