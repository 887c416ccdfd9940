//! The molecule and its orbitals together, with no approximation. The terms are those of
//! Eqs. (2), (7) and (9) in section 2.1 of the paper.
//!
//! ```text
//! H = H_S + Σ_k E_k c_k† c_k + λ Σ_k sqrt(w_k) V (c_k† d + d† c_k)
//! ```

use holstein_numerics::{binomial, largest};
use holstein_physics::discrete::{FockSpace, OpenSystem};
use holstein_physics::{Invalid, Problem};

use crate::cost::Sizes;
use crate::equation::Answer::{Accepted, Refused};
use crate::equation::{Algorithm, Baths, Drives, StepLimits, Summary, Validity};
use crate::master::Master;
use crate::master::descriptor::{Descriptor, Inputs, LateRefusal, NEEDS_MEMORY, Prepared, Steady};
use crate::master::exact::{DiscreteModel, ManyBody, SingleParticle};
use crate::master::time_local;
use crate::setup::Setup;
use crate::{Cost, Diagnostics};

/// This limits the many-body problem, whose memory quadruples with each orbital.
const MAX_ORBITALS: usize = 16;

const REMEDY: &str = "use fewer orbitals or `heom`; hundreds are possible only for two levels \
                      whose U1 - U0 and V are constant";

pub(super) static DESCRIPTOR: Descriptor = Descriptor {
    summary: Summary {
        word: "exact",
        switch: None,
        algorithm: Algorithm { name: "exact", version: 1 },
        baths: Baths {
            white: NEEDS_MEMORY,
            continuum: Refused(
                "`exact` needs a finite set of orbitals; add `orbitals: {count: 6}` to the bath, \
                 or use `heom`",
            ),
            orbitals: Accepted,
        },
        drives: Drives::None(
            "`exact` cannot follow; use `heom`, which is exact for orbitals too if it is deep \
             enough",
        ),
        uses_exponentials: false,
        samples_the_band: false,
    },
    options: &[],
    refinements: &[],
    truncates: |_| true,
    check,
    step_limits: |_| StepLimits::NONE,
    validity: |_| Validity::AnyCoupling,
    cost,
    late_refusal: LateRefusal::Foreseeable(|problem, _, _| {
        check_model(&DiscreteModel::of(&OpenSystem::of(problem)?)?)
    }),
    prepare,
    steady: Steady::Refused("a finite set of orbitals never settles; use `heom` on the continuum"),
};

fn check(problem: &Problem, _: Master) -> Result<(), Invalid> {
    Invalid::unless(problem.model.absorber.is_none(), "equation", || {
        "`exact` is unitary and cannot have an absorber; remove it, or use `heom`".into()
    })?;
    Invalid::unless(!problem.is_damped(), "equation", || {
        "`exact` is unitary and cannot have `damping`; use `heom`, which is exact for orbitals \
         too if it is deep enough"
            .into()
    })?;
    let sizes = Sizes::of(problem);
    // Two levels may turn out to be free of interaction, which the set-up will show.
    if sizes.electrons.orbitals() == 1 {
        return Ok(());
    }
    check_count(sizes.exponents as usize * sizes.electrons.spins, sizes.metals > 1.0)
}

/// The `count` has an orbital for each spin.
fn check_count(count: usize, has_several_metals: bool) -> Result<(), Invalid> {
    let setting = if has_several_metals { "leads" } else { "bath.orbitals.count" };
    Invalid::unless(count <= MAX_ORBITALS, setting, || {
        format!(
            "the many-body problem takes at most {MAX_ORBITALS} orbitals, counting every metal \
             and spin, and this has {count}; {REMEDY}"
        )
    })
}

fn check_model(model: &DiscreteModel) -> Result<(), Invalid> {
    match model.constant_gap() {
        Some(_) => Ok(()),
        None => check_count(model.orbital_count(), model.has_several_metals()),
    }
}

/// At most so many configurations of the electrons are held for all the initial occupations
/// together, if each spin has so many `orbitals`.
fn configurations(electrons: &FockSpace, orbitals: usize) -> f64 {
    let all = 2 * orbitals + electrons.sites;
    binomial(all, all / 2).powi(electrons.spins as i32)
}

fn cost(_: &Problem, sizes: Sizes, _: Master) -> Cost {
    if sizes.exponents > MAX_ORBITALS as f64 {
        return time_local::cost(&sizes);
    }
    let amplitudes = configurations(&sizes.electrons, sizes.exponents as usize) * sizes.states;
    sizes.between_eigenstates(16.0 * amplitudes, 1e-8 * amplitudes)
}

fn prepare<'a>(inputs: Inputs<'a>, diagnostics: &mut Diagnostics) -> Result<Prepared<'a>, Invalid> {
    let Setup { system, initial, probes, .. } = inputs.setup;
    let (model, basis) = (DiscreteModel::of(system)?, inputs.eigenbasis(diagnostics)?);
    if let Some(gap) = model.constant_gap() {
        let solver = SingleParticle::new(&model, gap, basis, initial, &probes.operators)?;
        return Ok(Box::new(|| Box::new(solver)));
    }
    check_model(&model)?;
    let electrons = &system.molecule.electrons;
    let states = largest(
        basis.sectors.ids().map(|id| basis.size(id) as f64 / electrons.shells[id].size() as f64),
    );
    let amplitudes = configurations(electrons, model.orbital_count() / electrons.spins)
        * states
        * initial.mixture.components.len() as f64;
    Cost::of_memory(16.0 * amplitudes).fit_in(inputs.memory_limit, REMEDY)?;
    Ok(Box::new(move || Box::new(ManyBody::new(&model, basis, initial, &probes.operators))))
}
