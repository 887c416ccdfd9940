//! Where to divide a band before integrating over it.

use holstein_numerics::{Panels, largest};

use crate::{Band, Density};

/// A Lorentzian is cut at 3¹⁸ widths, which leaves out 2·10⁻⁹ of it.
const TAIL_PANELS: i32 = 18;
/// A formula of E is searched for narrow features at this many energies.
const SCANNED: usize = 1 << 16;
const MOST_FEATURES: usize = 64;
/// A Lorentzian without edges is searched to so many widths from its centre.
const SCANNED_WIDTHS: f64 = 8.0;

fn scanned_range(band: &Band) -> [f64; 2] {
    let (centre, width) = band.bulk();
    band.edges.unwrap_or([-1.0, 1.0].map(|side| centre + side * SCANNED_WIDTHS * width))
}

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
    let [low, high] = scanned_range(band);
    breaks
        .extend(narrow.iter().flat_map(|&energy| around(energy, (high - low) / SCANNED as f64, 7)));
    breaks.retain(|&energy| energy > min && energy < max);
    breaks.extend([min, max]);
    breaks.sort_by(f64::total_cmp);
    breaks.dedup_by(|next, kept| *next - *kept <= 1e-12 * width);
    breaks
}

/// The energies at which a formula for J(E) does something that adaptive panels step over.
pub(super) fn narrow_features(band: &Band) -> Vec<f64> {
    match &band.density {
        Density::Custom(field) if field.spline().is_none() => {
            scan(band, &|energies| band.densities(energies)).narrow
        }
        Density::Custom(_) | Density::Flat | Density::Lorentzian { .. } => Vec::new(),
    }
}

/// What a fine search of a function of energy has found.
#[derive(Default)]
pub(super) struct Scan {
    /// The features that adaptive panels step over, unless they are told of them.
    pub narrow: Vec<f64>,
    /// The middles of the panels that resolve it. They crowd around every feature.
    pub telling: Vec<f64>,
}

pub(super) fn scan(band: &Band, function: &dyn Fn(&[f64]) -> Vec<f64>) -> Scan {
    let ([min, max], mut found) = (scanned_range(band), Scan::default());
    let spacing = (max - min) / SCANNED as f64;
    let energies: Vec<f64> = (0..SCANNED).map(|k| min + (k as f64 + 0.5) * spacing).collect();
    let values = function(&energies);
    let noticeable = 1e-6 * largest(values.iter().copied());
    while found.narrow.len() < MOST_FEATURES {
        let Ok(panels) = Panels::new(&breaks(band, &found.narrow), 1e-9, &|at| vec![function(at)])
        else {
            break;
        };
        let panels = panels.panels();
        found.telling = panels.iter().map(|panel| panel.middle).collect();
        let misfits = energies.iter().zip(&values).map(|(&energy, value)| {
            let panel = panels.partition_point(|panel| panel.middle + panel.half < energy);
            ((panels[panel.min(panels.len() - 1)].value(0, energy) - value).abs(), energy)
        });
        match misfits.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((misfit, energy)) if misfit > noticeable => found.narrow.push(energy),
            _ => break,
        }
    }
    found
}
