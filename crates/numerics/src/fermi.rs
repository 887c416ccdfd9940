//! The Fermi function as a short sum of poles. With x in units of kT,
//!
//! ```text
//! f(x) = 1/2 - Σ_k 2 r_k x/(x² + ν_k²)
//! ```
//!
//! is exact for the Matsubara poles `ν = π, 3π, 5π, …` with `r = 1`, and a few other poles can
//! stand for those. The rates and the shifts that a band gives to a level are the two parts of
//!
//! ```text
//! G(ζ) = ψ(1/2 + ζ/2π) - ψ(1/2) = ζ bᵀ (1 + ζ U)⁻¹ b,       f(x) = 1/2 - Im G(ix)/π
//! ```
//!
//! where U is diagonal with the entries 1/ν, and `b = sqrt(2π r)/ν`. Projecting U on the vectors
//! `(1 + ζ U)⁻¹ b` of a few *nodes* ζ keeps G and its slope at those nodes. It also keeps each ν
//! and r real and positive, so every pole decays in time.

use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

use num_complex::Complex64;

use crate::decompose::orthonormal_columns;
use crate::{Matrix, dot, largest, symmetric_eigen};

const MOST_POLES: usize = 64;

/// One pole above the real axis, which stands for its mirror image too.
#[derive(Clone, Copy, Debug)]
pub struct FermiPole {
    /// ν.
    pub height: f64,
    /// r.
    pub residue: f64,
}

/// The poles that stand for a Fermi function.
#[derive(Clone, Debug)]
pub struct FermiPoles(pub Vec<FermiPole>);

/// Where the poles must be right, in units of kT.
pub struct FermiFocus {
    /// They must be right for all x up to this size, if smoothed over the `depth`.
    pub range: f64,
    /// It may be 0.
    pub depth: f64,
    /// These are further values of ζ, each with the error that G/π may have there.
    pub far: Vec<(Complex64, f64)>,
}

/// The nodes that gave some poles. The same ones give poles that change smoothly with the focus.
#[derive(Clone, Debug, Default)]
pub struct FermiNodes {
    near: usize,
    /// Each has the index of a far ζ, and says whether the node lies on the real axis.
    far: Vec<(usize, bool)>,
}

/// The Matsubara poles, lowest first. Beyond the first few, a Gauss rule stands for each octave.
static MATSUBARA: LazyLock<Vec<FermiPole>> = LazyLock::new(|| {
    const NODES: usize = 10;
    let pole = |n: f64, residue| FermiPole { height: PI * (2.0 * n + 1.0), residue };
    let mut poles: Vec<_> = (0..16).map(|n| pole(f64::from(n), 1.0)).collect();
    for count in (4..80).map(|octave| 2f64.powi(octave)) {
        // This is the recurrence of the polynomials that are orthogonal on so many even points.
        let beside = |k: f64| 0.5 * k * ((count * count - k * k) / (4.0 * k * k - 1.0)).sqrt();
        let jacobi = Matrix::from_fn(NODES, NODES, |a, b| {
            if a.abs_diff(b) == 1 { beside(a.max(b) as f64) } else { 0.0 }
        });
        let (nodes, vectors) = symmetric_eigen(&jacobi).expect("its entries are moderate");
        let middle = 1.5 * count - 0.5;
        poles.extend((0..NODES).map(|k| pole(middle + nodes[k], count * vectors[(0, k)].powi(2))));
    }
    poles
});

impl FermiPoles {
    /// The fewest that are within the `tolerance` in the range of the `focus`, or else the best
    /// that were found. They come with their error there, and with their nodes.
    pub fn new(focus: &FermiFocus, tolerance: f64) -> (Self, f64, FermiNodes) {
        let exact = Self::exact_for(focus);
        let with_value = |zeta: Complex64| (zeta, exact.transform(zeta));
        let near: Vec<_> = focus.nodes(121).into_iter().map(with_value).collect();
        let far: Vec<_> = focus.far.iter().map(|&(zeta, _)| with_value(zeta)).collect();

        // Even the best poles need about 0.1 ln(1/tolerance) for each factor e of the range.
        let count = (0.07 * -tolerance.ln() * focus.logarithm()).max(1.0) as usize;
        let mut nodes = FermiNodes { near: count, far: Vec::new() };
        let mut best = (Self(Vec::new()), f64::INFINITY, FermiNodes::default());
        while nodes.near + nodes.far.len() <= MOST_POLES {
            let Some(poles) = exact.projected(&nodes.within(focus)) else { break };
            let miss =
                |&(zeta, value): &(_, Complex64)| (poles.transform(zeta) - value).norm() / PI;
            let excesses =
                (0..far.len()).map(|index| (miss(&far[index]) / focus.far[index].1, index));
            let worst_far = excesses.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|far| far.0 > 1.0);
            let (error, tried) = (largest(near.iter().map(miss)), nodes.clone());
            match worst_far.and_then(|(_, index)| nodes.next_for(index, focus)) {
                Some(node) => nodes.far.push(node),
                None if error <= tolerance => return (poles, error, nodes),
                None => nodes.near += 1,
            }
            if error < best.1 {
                best = (poles, error, tried);
            }
        }
        best
    }

    /// Those of the `nodes` of another `focus`, which has as many far values and is nearly the
    /// same.
    pub fn with_nodes(focus: &FermiFocus, nodes: &FermiNodes) -> Option<Self> {
        Self::exact_for(focus).projected(&nodes.within(focus))
    }

    /// All the poles that matter within the `focus`. The last stands for those beyond.
    fn exact_for(focus: &FermiFocus) -> Self {
        let farthest = largest(focus.far.iter().map(|far| far.0.norm()));
        let highest = 1e5 * largest([farthest, focus.range, focus.depth, PI]);
        let (kept, beyond) = MATSUBARA.split_at(
            MATSUBARA.partition_point(|pole| pole.height < highest).min(MATSUBARA.len() - 1),
        );
        let [second, third] = [2, 3]
            .map(|power| beyond.iter().map(|p| p.residue / p.height.powi(power)).sum::<f64>());
        let height = second / third;
        Self([kept, &[FermiPole { height, residue: second * height * height }]].concat())
    }

    /// Those that have the same G at the `nodes` and at their mirror images.
    fn projected(&self, nodes: &[Complex64]) -> Option<Self> {
        let u: Vec<f64> = self.0.iter().map(|pole| pole.height.recip()).collect();
        let b: Vec<f64> = self.0.iter().map(|p| (TAU * p.residue).sqrt() / p.height).collect();
        let mut columns: Vec<Vec<f64>> = Vec::new();
        for node in nodes {
            let vector: Vec<_> = b.iter().zip(&u).map(|(b, u)| b / (1.0 + node * u)).collect();
            columns.push(vector.iter().map(|entry| entry.re).collect());
            columns.extend((node.im != 0.0).then(|| vector.iter().map(|z| z.im).collect()));
        }
        let columns = Matrix::from_fn(u.len(), columns.len(), |row, column| columns[column][row]);
        let basis = orthonormal_columns(&columns);
        let (inverse_heights, vectors) = symmetric_eigen(&basis.sandwich(&u, &basis)).ok()?;
        let projected_b: Vec<f64> =
            (0..basis.columns()).map(|k| dot(basis.column(k), &b)).collect();
        let pole = |(k, &u): (usize, &f64)| {
            let residue = (dot(vectors.column(k), &projected_b) / u).powi(2) / TAU;
            (u > 0.0).then_some(FermiPole { height: u.recip(), residue })
        };
        inverse_heights.iter().enumerate().rev().map(pole).collect::<Option<_>>().map(Self)
    }

    /// `G(ζ)`.
    fn transform(&self, zeta: Complex64) -> Complex64 {
        let term = |pole: &FermiPole| pole.residue / pole.height / (pole.height + zeta);
        TAU * zeta * self.0.iter().map(term).sum::<Complex64>()
    }

    /// `f(x)`.
    pub fn occupation(&self, x: Complex64) -> Complex64 {
        let term = |pole: &FermiPole| 2.0 * pole.residue * x / (x * x + pole.height.powi(2));
        0.5 - self.0.iter().map(term).sum::<Complex64>()
    }
}

impl FermiNodes {
    fn within(&self, focus: &FermiFocus) -> Vec<Complex64> {
        focus
            .nodes(self.near)
            .into_iter()
            .chain(self.far.iter().map(|&own| focus.far_node(own)))
            .collect()
    }

    /// The next to try for the far ζ of this `index`. One on the real axis costs only one pole and
    /// not two.
    fn next_for(&self, index: usize, focus: &FermiFocus) -> Option<(usize, bool)> {
        let zeta = focus.far[index].0;
        let on_the_axis = (zeta.re > zeta.im.abs()).then_some((index, true));
        let is_new = |&node: &(usize, bool)| {
            self.far.iter().all(|&tried| focus.far_node(tried) != focus.far_node(node))
        };
        on_the_axis.into_iter().chain([(index, false)]).find(is_new)
    }
}

impl FermiFocus {
    fn far_node(&self, (index, is_on_the_axis): (usize, bool)) -> Complex64 {
        let zeta = self.far[index].0;
        if is_on_the_axis { zeta.norm().into() } else { zeta }
    }

    fn logarithm(&self) -> f64 {
        (4.0 * (self.range / (PI + self.depth)).hypot(1.0)).ln()
    }

    /// The upper half of so many nodes. They are close to Zolotarev's, which spread the error
    /// evenly: even in x near 0, then even in its logarithm, and crowded at the ends.
    fn nodes(&self, count: usize) -> Vec<Complex64> {
        let (whole, sech) = (self.logarithm(), |t: f64| t.cosh().recip());
        let node = |k: usize| {
            let t = whole * (2 * k + 1 - count) as f64 / count as f64;
            Complex64::new(self.depth, self.range * (sech(whole - t) - sech(whole + t)))
        };
        (count / 2..count).map(node).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::digamma;

    #[test]
    fn the_poles_give_the_fermi_function_and_the_shift_of_a_far_band_edge() {
        for (range, tolerance, most) in [(10.0, 1e-4, 5), (100.0, 1e-8, 12), (3e4, 1e-11, 40)] {
            let far = Complex64::new(300.0 * range, 0.3 * range);
            let focus = FermiFocus { range, depth: 0.0, far: vec![(far, 1e-6)] };
            let (poles, error, _) = FermiPoles::new(&focus, tolerance);
            assert!(error <= tolerance && poles.0.len() <= most, "{error} {}", poles.0.len());
            for x in (-200..=200).map(|k| 0.98 * range * (f64::from(k) / 200.0).powi(3)) {
                let miss = poles.occupation(x.into()) - 1.0 / (1.0 + x.exp());
                assert!(miss.norm() < 1.2 * tolerance, "{range} {x}: {miss}");
            }
            let shift = digamma(0.5 + far / TAU) - digamma(0.5.into());
            assert!((poles.transform(far) - shift).norm() < 4e-6);
        }
    }
}
