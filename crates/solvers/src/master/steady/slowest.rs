//! The slowest decay towards the steady state. Its rate is minus the real part of the eigenvalue of
//! 𝓛 that is nearest to 0, among states without a trace.
//!
//! That is the largest eigenvalue of 𝓛⁻¹, so the slower the rate, the sooner it is found.

use holstein_numerics::{SplitMatrix, dominant_eigenvalue, haphazard};
use holstein_physics::units::RATE;
use num_complex::Complex64;

use super::liouvillian::Liouvillian;
use super::noise::worse;
use super::search::{Checkpoints, search};
use crate::{Control, Cost, Error, Warning, WarningCode};

/// No search needs a smaller residual.
const CLOSEST: f64 = 1e-9;
const MOST_STEPS: usize = 60;

/// The rate, and the relative error that shows in it.
pub(super) fn rate(
    liouvillian: &mut Liouvillian,
    steady: &[f64],
    control: &dyn Control,
) -> Result<(f64, f64), Error> {
    let (rho, sectors) = (liouvillian.all_blocks(steady, &[]), liouvillian.basis.sectors.len());
    let without_trace = |mut blocks: Vec<SplitMatrix>| -> Vec<f64> {
        let trace: f64 = blocks[..sectors].iter().map(SplitMatrix::trace).sum();
        for (block, rho) in blocks.iter_mut().zip(&rho) {
            block.add_combination(&[((-trace).into(), rho)]);
        }
        blocks.iter().flat_map(SplitMatrix::raw).copied().collect()
    };
    let (start, mut target) = (without_trace(disturbance(&rho, sectors)), rho.clone());
    let (mut residual, mut kept) = (0.0, Cost::default());
    let usual = liouvillian.tolerance;
    liouvillian.tolerance = usual.max(CLOSEST);
    let inverse =
        dominant_eigenvalue(start, (5.0 * usual).max(50.0 * CLOSEST), MOST_STEPS, |direction| {
            kept.bytes += size_of_val(direction) as f64;
            kept.fit_in(control.memory_limit() / 2.0, "use fewer states, or lower `depth`")?;
            let entries = target.iter_mut().flat_map(SplitMatrix::raw_mut);
            entries.zip(direction).for_each(|(entry, value)| *entry = *value);
            let zero = vec![0.0; liouvillian.size()];
            let found = search(liouvillian, zero, &target, Checkpoints::NotKept, control)?;
            residual = worse(residual, found.residual);
            Ok::<_, Error>(without_trace(liouvillian.all_blocks(&found.vector, &target)))
        })?;
    liouvillian.tolerance = usual;
    Ok((-inverse.value.inv().re, worse(residual, inverse.change)))
}

/// The hierarchy's modes include those of the metal's memory. At kT = 0 they depend on the fit
/// alone.
pub(super) fn doubt(liouvillian: &Liouvillian, rate: f64) -> Option<Warning> {
    let memory = liouvillian.slowest_memory().filter(|memory| rate > 0.9 * memory)?;
    Some(WarningCode::UnresolvedRate.warn(format!(
        "the metal's memory fades at {memory:.1e}, so `slowest_rate`, which is {rate:.1e}, may be \
         the metal's and not the molecule's; raise kT, or fit a `rate` to a `master` stage, or if \
         Γ is small use `lindblad`",
        memory = RATE.of(memory),
        rate = RATE.of(rate)
    )))
}

/// A Hermitian change of the density matrix that has a part in every way to decay, whatever the
/// symmetries. `rho` has every block of the steady state.
fn disturbance(rho: &[SplitMatrix], sectors: usize) -> Vec<SplitMatrix> {
    let of_block = |(n, block): (usize, &SplitMatrix)| {
        let [rows, columns] = block.shape();
        // It keeps to the states that matter, since the others may be poorly represented.
        let weight = |state: usize| block.get(state, state).re.abs().sqrt().sqrt() + 1e-3;
        SplitMatrix::from_fn(rows, columns, |a, b| match n < sectors {
            true => (weight(a) * weight(b) * (haphazard(a * b + a + b + 7 * n) - 0.5)).into(),
            false => Complex64::ZERO,
        })
    };
    rho.iter().enumerate().map(of_block).collect()
}
