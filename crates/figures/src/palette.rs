//! Colours that readers with colour-vision deficiencies can tell apart.

pub type Rgb = [u8; 3];

/// Okabe and Ito's palette without its faint yellow, then colours from Paul Tol's schemes.
const SERIES: [u32; 12] = [
    0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x000000, 0x882255, 0x999933,
    0x332288, 0x999999, 0x225522,
];

/// Evenly spaced samples of viridis, by Nathaniel Smith and Stéfan van der Walt (CC0).
const VIRIDIS: [u32; 11] = [
    0x440154, 0x482475, 0x414487, 0x355f8d, 0x2a788e, 0x21918c, 0x22a884, 0x44bf70, 0x7ad151,
    0xbddf26, 0xfde725,
];

/// The colour of a series, as SVG. Past its end the palette repeats lighter, then darker.
pub fn series(index: usize) -> String {
    let (tint, share) = [(0, 0.0), (0xffffff, 0.45), (0x303030, 0.5)][index / SERIES.len() % 3];
    let [red, green, blue] = mix(SERIES[index % SERIES.len()], tint, share);
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// The colour a fraction of the way up a colour bar.
pub fn gradient(fraction: f64) -> Rgb {
    let position = fraction.clamp(0.0, 1.0) * (VIRIDIS.len() - 1) as f64;
    let below = (position as usize).min(VIRIDIS.len() - 2);
    mix(VIRIDIS[below], VIRIDIS[below + 1], position - below as f64)
}

fn mix(from: u32, to: u32, share: f64) -> Rgb {
    [16, 8, 0].map(|shift| {
        let [from, to] = [from, to].map(|color| f64::from((color >> shift) & 0xff));
        (from + share * (to - from)).round() as u8
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    #[test]
    fn three_rounds_of_the_palette_never_repeat() {
        assert_eq!((0..36).map(series).collect::<BTreeSet<_>>().len(), 36);
    }

    #[test]
    fn the_gradient_brightens_throughout() {
        let brightness = |step: i32| {
            let [red, green, blue] = gradient(f64::from(step) / 20.0).map(|c| f64::from(c).powi(2));
            0.21 * red + 0.72 * green + 0.07 * blue
        };
        assert!((0..20).all(|step| brightness(step) < brightness(step + 1)));
    }
}
