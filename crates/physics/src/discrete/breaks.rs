//! Where to divide a band before integrating over it.

use holstein_numerics::{Panels, largest};

use crate::{Band, Density};

/// A Lorentzian is cut at 3¹⁸ widths, which leaves out 2·10⁻⁹ of it.
const TAIL_PANELS: i32 = 18;
/// A formula for J(E) is searched for narrow features at this many energies.
const SCANNED: usize = 1 << 16;
const MOST_FEATURES: usize = 64;

/// First panel boundaries, close enough together that no feature of the band can hide.
pub(super) fn breaks(band: &Band, narrow: &[f64]) -> Vec<f64> {
    let (centre, width) = band.bulk();
    let around = |origin: f64, scale: f64, count: i32| {
        (0..=count)
            .flat_map(move |k| [-1.0, 1.0].map(|sign| origin + sign * scale * 3f64.powi(k)))
            .chain([origin])
    };
    let tail = width * 3f64.powi(TAIL_PANELS);
    let [min, max] = band.edges.unwrap_or([centre - tail, centre + tail]);
    let mut breaks: Vec<f64> = around(band.mu, 1.5 * band.temperature, 3).collect();
    match &band.density {
        Density::Flat => {}
        Density::Lorentzian { .. } => breaks.extend(around(centre, width, TAIL_PANELS)),
        Density::Custom(field) => match field.spline() {
            Some(spline) => breaks.extend(spline.knots()),
            None => breaks.extend((1..16).map(|k| min + (max - min) * f64::from(k) / 16.0)),
        },
    }
    breaks
        .extend(narrow.iter().flat_map(|&energy| around(energy, (max - min) / SCANNED as f64, 7)));
    breaks.retain(|&energy| energy > min && energy < max);
    breaks.extend([min, max]);
    breaks.sort_by(f64::total_cmp);
    breaks.dedup_by(|next, kept| *next - *kept <= 1e-12 * width);
    breaks
}

/// The energies at which a formula for J(E) does something that adaptive panels step over.
pub(super) fn narrow_features(band: &Band) -> Vec<f64> {
    let (Density::Custom(field), Some([min, max])) = (&band.density, band.edges) else {
        return Vec::new();
    };
    let mut features = Vec::new();
    if field.spline().is_some() {
        return features;
    }
    let spacing = (max - min) / SCANNED as f64;
    let energies: Vec<f64> = (0..SCANNED).map(|k| min + (k as f64 + 0.5) * spacing).collect();
    let densities = band.densities(&energies);
    let noticeable = 1e-6 * largest(densities.iter().copied());
    while features.len() < MOST_FEATURES {
        let function = |energies: &[f64]| vec![band.densities(energies)];
        let Ok(panels) = Panels::new(&breaks(band, &features), 1e-9, &function) else { break };
        let panels = panels.panels();
        let misfits = energies.iter().zip(&densities).map(|(&energy, density)| {
            let panel = panels.partition_point(|panel| panel.middle + panel.half < energy);
            ((panels[panel.min(panels.len() - 1)].value(0, energy) - density).abs(), energy)
        });
        match misfits.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((misfit, energy)) if misfit > noticeable => features.push(energy),
            _ => break,
        }
    }
    features
}
