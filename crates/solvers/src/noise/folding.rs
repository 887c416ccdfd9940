//! Fewer modes for equal steps. Waves whose frequencies differ by 2π/h have the same increments but for a
//! factor, so all of them can be folded onto the slowest. Then the modes do not grow with the width of the band.

use std::f64::consts::TAU;

use holstein_numerics::Panels;
use holstein_physics::discrete::{ALIAS_WINDOW, ByDirection, Measure, Spectrum};
use holstein_physics::{Invalid, Times};

use super::modes::{self, Mode, Support, shortest_step};
use super::windows::Windows;

/// The modes of a piece of noise that lasts for `span`.
pub(super) struct Folded {
    /// They have the exact covariance of the increments.
    pub complete: ByDirection<Vec<Mode>>,
    /// Without the waves that are aliases of slow ones.
    pub used: ByDirection<Vec<Mode>>,
}

/// Folds them if the steps are equal, and the coupling has one channel.
pub(super) fn modes_of_piece(
    spectrum: &Spectrum,
    windows: Windows,
    times: &Times,
    tolerance: f64,
) -> Result<Folded, Invalid> {
    let (span, step) = (windows.span(), shortest_step(times));
    if times.longest_step() < step * (1.0 + 1e-6)
        && let Some(folded) = folded(spectrum, span, step, tolerance)?
    {
        return Ok(folded);
    }
    let modes = modes::of(spectrum, span, step, tolerance)?;
    Ok(Folded { complete: modes.clone(), used: modes })
}

/// Gives `None` for a coupling with several channels, whose waves cannot be added up in this way.
fn folded(
    spectrum: &Spectrum,
    span: f64,
    step: f64,
    tolerance: f64,
) -> Result<Option<Folded>, Invalid> {
    let (Measure::Continuum(panels), 1) = (&spectrum.measure, spectrum.rank()) else {
        return Ok(None);
    };
    let (period, window) = (TAU * spectrum.epsilon / step, ALIAS_WINDOW * spectrum.epsilon / step);
    let both = ByDirection::try_new(|direction| {
        let component = spectrum.component(direction, 0, 0);
        let own = |energy: f64| panels.value(component, energy).max(0.0);
        let zones = (Support::new(spectrum, panels.panels(), direction, step, tolerance).reach
            / period
            + 0.5) as i32;
        let total = |energy: f64| {
            let alias = |zone: i32| energy + f64::from(zone) * period;
            let of_zone = |zone: i32| own(alias(zone)) * (energy / alias(zone)).powi(2);
            own(energy) + (1..=zones).map(|zone| of_zone(zone) + of_zone(-zone)).sum::<f64>()
        };
        let ends = panels
            .panels()
            .iter()
            .flat_map(|panel| [panel.middle - panel.half, panel.middle + panel.half]);
        let mut breaks: Vec<f64> = ends
            .filter(|end| end.abs() < period / 2.0)
            .chain([-period / 2.0, -window, window, period / 2.0])
            .collect();
        breaks.sort_by(f64::total_cmp);
        breaks.dedup_by(|next, kept| *next - *kept <= 1e-12 * period);
        // Both directions are filled in, so that the components have their usual places.
        let function = |energies: &[f64]| {
            vec![energies.iter().map(|&energy| total(energy)).collect::<Vec<f64>>(); 2]
        };
        let folded = Panels::new(&breaks, 1e-2 * tolerance, &function)
            .map_err(|error| Invalid::new("bath", error.to_string()))?;
        let nodes =
            Support::new(spectrum, folded.panels(), direction, step, tolerance).quadrature(span)?;
        let modes = |density: &dyn Fn(f64) -> f64| {
            let mode = |&(energy, weight): &(f64, f64)| Mode {
                frequency: direction.sign() * energy / spectrum.epsilon,
                amplitudes: vec![(weight * density(energy)).sqrt()],
            };
            nodes.iter().map(mode).collect::<Vec<_>>()
        };
        let complete = |energy: f64| folded.value(component, energy).max(0.0);
        Ok::<_, Invalid>([
            modes(&complete),
            modes(&|energy| if energy.abs() < window { own(energy) } else { complete(energy) }),
        ])
    })?;
    Ok(Some(Folded {
        complete: both.map(|[complete, _]| complete.clone()),
        used: both.map(|[_, used]| used.clone()),
    }))
}
