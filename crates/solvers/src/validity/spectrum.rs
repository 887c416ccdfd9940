//! Judges the spectra of an equation of second order, against the hierarchy at depth 2.
//!
//! Such an equation can have the steady state right and its spectra wrong. It gives every line the
//! shape of a Lorentzian, and fills it evenly, however close it lies to a Fermi level.

use holstein_numerics::largest;
use holstein_physics::{Problem, Spectroscopy};

use super::in_time::unless_failed;
use super::remedies::remedies;
use crate::control::Interruptible;
use crate::equation::Validity;
use crate::{Control, Error, Master, MasterEquation, Tolerances, Warning, WarningCode};

/// Each curve is tested at so many energies, which crowd where it is high.
const ENERGIES_OF_A_CURVE: usize = 8;
/// The hierarchy may take this long, by its own estimate, beside any run.
const HARMLESS_SECONDS: f64 = 30.0;
const MOST_BYTES: f64 = 2e9;
/// The width of a vibrational line may be a small difference of large rates.
const FIT_OF_REFERENCE: f64 = 1e-6;

/// The indices of the energies at which the `curves` are tested, in their order.
fn telling_points<'a>(curves: impl Iterator<Item = &'a [f64]>) -> Vec<usize> {
    let mut points = Vec::new();
    for curve in curves {
        let add = |sum: &mut f64, value: &f64| {
            *sum += value.abs();
            Some(*sum)
        };
        let sums = Vec::from_iter(curve.iter().scan(0.0, add));
        let quantile = |k: usize| {
            let share = (k as f64 + 0.5) / ENERGIES_OF_A_CURVE as f64;
            sums.partition_point(|&sum| sum < share * sums[sums.len() - 1])
        };
        points.extend((0..ENERGIES_OF_A_CURVE).map(quantile));
        points.extend((0..curve.len()).max_by(|&a, &b| curve[a].abs().total_cmp(&curve[b].abs())));
    }
    points.sort_unstable();
    points.dedup();
    points
}

/// The `problem` has been solved in about so many `seconds`, by an equation of this `validity`.
/// There is one of the `values` and one `allowed` error for each observable.
pub(crate) fn judge(
    problem: &Problem,
    validity: Validity,
    [values, allowed]: [&[f64]; 2],
    seconds: f64,
    control: &dyn Control,
) -> Result<Option<Warning>, Error> {
    let is_tested = validity != Validity::AnyCoupling && problem.bands().next().is_some();
    let Some(wanted) = problem.spectroscopy().filter(|_| is_tested) else { return Ok(None) };
    let mut plain = problem.without_spectra();
    let (first, count) = (plain.observables.len(), wanted.energies.len());
    // The spectra of the sites are parts of the first curve.
    let points = telling_points(values[first..].chunks(count).take(2));
    let starts = (first..problem.observables.len()).step_by(count);
    let columns =
        Vec::from_iter(starts.flat_map(|start| points.iter().map(move |point| start + point)));
    (plain.observables, plain.density) = (Vec::new(), false);
    let energies = points.iter().map(|&point| wanted.energies[point]).collect();
    let test = plain.with_spectra(Spectroscopy { energies, ..wanted.clone() });

    let solve = |equation| {
        let master = Master {
            equation,
            tolerances: Tolerances { fit: FIT_OF_REFERENCE, ..Tolerances::DEFAULT },
        };
        let is_affordable = master.cost(&test).seconds <= HARMLESS_SECONDS.max(3.0 * seconds);
        let Some((setup, seen)) =
            is_affordable.then(|| master.set_up(&test, MOST_BYTES).ok()).flatten()
        else {
            return Ok(None);
        };
        let solved = master.run(
            &setup.retimed(test.times.clone()),
            seen,
            MOST_BYTES,
            &Interruptible(control),
        );
        Ok::<_, Error>(unless_failed(solved)?.map(|mut solution| solution.values.swap_remove(0)))
    };
    let strong_coupling = remedies(problem, None).strong_coupling;
    let Some(right) = solve(MasterEquation::Heom(2))? else {
        return Ok(Some(WarningCode::Unchecked.warn(format!(
            "the spectrum of this equation could not be tested, since `heom` takes too long or \
             finds no answer, so the places and shapes of its lines may be wrong by about their \
             widths; to check them, {strong_coupling}"
        ))));
    };
    let excesses = |own: &[f64]| {
        let each = own.iter().zip(&right).zip(&columns);
        Vec::from_iter(each.map(|((own, right), &column)| (own - right).abs() / allowed[column]))
    };
    let own = excesses(&Vec::from_iter(columns.iter().map(|&column| values[column])));
    let worst = (0..own.len()).max_by(|&a, &b| own[a].total_cmp(&own[b]));
    let Some(worst) = worst.filter(|&worst| own[worst] > 1.0) else { return Ok(None) };

    let holds = |equation| {
        Ok::<_, Error>(solve(equation)?.is_some_and(|own| largest(excesses(&own)) < 0.5))
    };
    let advice = if validity == Validity::Unshifted && holds(MasterEquation::Redfield)? {
        "use `redfield`"
    } else if validity == Validity::Secular && holds(MasterEquation::Redfield)? {
        "set `secular: false`"
    } else if validity != Validity::SecondOrder && holds(MasterEquation::Nmqme)? {
        "use `nmqme`"
    } else {
        &strong_coupling
    };
    let column = columns[worst];
    let powers = problem.observables[column].quantity.powers();
    Ok(Some(WarningCode::Approximation.warn(format!(
        "this equation gets {} wrong by about {:.1e}, where {:.1e} is allowed; {advice}",
        problem.observables[column].label(),
        powers.of(own[worst] * allowed[column]),
        powers.of(allowed[column]),
    ))))
}
