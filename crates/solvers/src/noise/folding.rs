//! Fewer modes for equal steps. Waves whose frequencies differ by 2π/h have the same increments but
//! for a factor, so all of them can be folded onto the slowest. Then the modes do not grow with the
//! width of the band.

use std::f64::consts::TAU;

use holstein_numerics::Panels;
use holstein_physics::discrete::{ALIAS_WINDOW, ByDirection, Measure, Spectrum};
use holstein_physics::{Band, Invalid, Times};

use super::covariance::Lags;
use super::modes::{self, Mode, Support, shortest_step};
use super::windows::Windows;

/// A short run is folded only if its band is this many periods wide, since folding ties its paths
/// to one step.
const WIDE_FROM: f64 = 4.0;

/// The modes of some noise.
pub(super) struct Folded {
    /// They have the exact covariance of the increments, at these `lags`.
    pub complete: ByDirection<Vec<Mode>>,
    pub lags: Lags,
    /// These lack the waves that are aliases of slow ones.
    pub used: ByDirection<Vec<Mode>>,
}

pub(super) fn is_wide(band: &Band, epsilon: f64, step: f64) -> bool {
    band.bulk().1 > WIDE_FROM * TAU * epsilon / step
}

/// Whether noise that comes in these `windows`, or else whole, is folded.
pub(super) fn is_folded(spectrum: &Spectrum, windows: Option<Windows>, times: &Times) -> bool {
    let step = shortest_step(times);
    (is_wide(&spectrum.band, spectrum.epsilon, step) || windows.is_some())
        && times.longest_step() < step * (1.0 + 1e-6)
        && spectrum.rank() == 1
}

/// Gives the modes of one of the `windows`, or else of the whole run.
pub(super) fn modes_of(
    spectrum: &Spectrum,
    windows: Option<Windows>,
    times: &Times,
    tolerance: f64,
) -> Result<Folded, Invalid> {
    let (span, step) = (windows.map_or(times.duration(), Windows::span), shortest_step(times));
    if let Measure::Continuum(panels) = &spectrum.measure
        && is_folded(spectrum, windows, times)
    {
        return folded(spectrum, panels, span, step, tolerance);
    }
    let modes = modes::of(spectrum, span, step, tolerance)?;
    Ok(Folded { complete: modes.clone(), lags: Lags::Any, used: modes })
}

/// The zones from 1 to `last`, each with the number that it stands for. Far ones add little, and
/// are taken in groups.
fn zones_up_to(last: usize) -> Vec<(f64, f64)> {
    let firsts = std::iter::successors(Some(1), |first| Some(first + 1 + first / 64));
    let group = |first: usize| {
        let count = (1 + first / 64).min(last + 1 - first) as f64;
        (first as f64 + (count - 1.0) / 2.0, count)
    };
    firsts.take_while(|&first| first <= last).map(group).collect()
}

/// The coupling has one channel. The waves of several cannot be added up in this way.
fn folded(
    spectrum: &Spectrum,
    panels: &Panels,
    span: f64,
    step: f64,
    tolerance: f64,
) -> Result<Folded, Invalid> {
    let (period, window) = (TAU * spectrum.epsilon / step, ALIAS_WINDOW * spectrum.epsilon / step);
    let both = ByDirection::try_new(|direction| {
        let component = spectrum.component(direction, 0, 0);
        let own = |energy: f64| panels.value(component, energy).max(0.0);
        let reach = Support::new(spectrum, panels.panels(), direction, step, tolerance).reach;
        let zones = zones_up_to((reach / period + 0.5) as usize);
        let total = |energy: f64| {
            let of_zone = |zone: f64| {
                own(energy + zone * period) * (energy / (energy + zone * period)).powi(2)
            };
            own(energy)
                + zones
                    .iter()
                    .map(|&(zone, count)| count * (of_zone(zone) + of_zone(-zone)))
                    .sum::<f64>()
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
    Ok(Folded {
        complete: both.map(|[complete, _]| complete.clone()),
        lags: Lags::WholeSteps,
        used: both.map(|[_, used]| used.clone()),
    })
}
