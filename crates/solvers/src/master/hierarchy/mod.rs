//! The fermionic hierarchical equations of motion (Jin, Zheng and Yan, 2008).
//!
//! Each block's derivative is `F + F†` of its mirror image, where `F` holds the terms in which V
//! acts from the left. Matrix products are taken only for blocks below the top tier, after summing
//! over the modes, so the top tier, which is nearly everything, costs only additions.

mod label;

use std::collections::HashMap;

use holstein_numerics::SplitMatrix;
use holstein_physics::discrete::{Exponents, Side, Spectrum};
use holstein_physics::{Invalid, Problem};
use num_complex::Complex64;

use super::Start;
use super::integrator::{Block, Generator, Integrator, Picture, for_each};
use crate::setup::{Levels, Setup};
use crate::{Control, Cost};
use label::Label;
pub(super) use label::{choose, count_blocks};

/// Stored blocks to add up, each with a sign: first as they are, then those taken as adjoints.
type Sum = [Vec<(f64, usize)>; 2];

/// A block below the top tier, stored or not, and its products with V.
struct Inner {
    levels: [usize; 2],
    itself: Sum,
    /// For each channel, the blocks one tier up.
    above: Vec<Sum>,
    /// `Σ_r V_r above[r]`, then `V_r itself` for each channel, each followed by its adjoint.
    products: Vec<SplitMatrix>,
}

/// A coefficient, an inner block and one of its products.
type Term = (Complex64, u32, u32);

struct Hierarchy {
    blocks: Vec<Block>,
    inner: Vec<Inner>,
    terms: Vec<Vec<Term>>,
    entries: usize,
}

fn check_memory(
    exponents: usize,
    channels: usize,
    sizes: [usize; 2],
    depth: usize,
    control: &dyn Control,
) -> Result<(), Invalid> {
    let (modes, channels) = (exponents * channels, channels as f64);
    let (stored, inner) = (count_blocks(modes, depth), 2.0 * count_blocks(modes, depth - 1));
    let matrix = 16.0 * (sizes[0] * sizes[1] + 32) as f64;
    let bookkeeping = 800.0 + 50.0 * depth as f64 * channels;
    Cost::of_memory(stored * (6.0 * matrix + bookkeeping) + inner * (2.0 + 2.0 * channels) * matrix)
        .fit_in(control.memory_limit(), "lower `depth`, or raise `fit_tolerance` or `truncation`")
}

/// Refuses a hierarchy that is too large with any number of states, without finding them.
pub(super) fn check_least_memory(
    problem: &Problem,
    fit_tolerance: f64,
    depth: usize,
    control: &dyn Control,
) -> Result<(), Invalid> {
    let Some(spectrum) = crate::noise::spectrum(problem)? else { return Ok(()) };
    let exponents = spectrum.exponents(problem.times.end(), fit_tolerance);
    check_memory(exponents.rates.len(), spectrum.rank(), [1; 2], depth, control)
}

pub(super) fn start(
    setup: &mut Setup,
    levels: Levels,
    exponents: Exponents,
    depth: usize,
    control: &dyn Control,
) -> Result<Start, Invalid> {
    let spectrum = setup.spectrum()?.clone();
    check_memory(exponents.rates.len(), spectrum.rank(), levels.sizes(), depth, control)?;
    Ok(Box::new(move |setup| {
        let hierarchy =
            Hierarchy::new(&levels, &spectrum, &exponents, setup.system.model.strength(), depth);
        Box::new(Integrator::new(setup, levels, hierarchy))
    }))
}

impl Hierarchy {
    fn new(
        levels: &Levels,
        spectrum: &Spectrum,
        exponents: &Exponents,
        strength: f64,
        depth: usize,
    ) -> Self {
        let (channels, sizes) = (spectrum.rank(), levels.sizes());
        let modes = exponents.rates.len() * channels;
        let labels = label::all(modes, depth);
        let stored: Vec<&Label> = labels.iter().filter(|label| label.is_stored()).collect();
        let inner: Vec<&Label> = labels.iter().filter(|label| label.tier() < depth).collect();
        let [stored_at, inner_at] = [&stored, &inner]
            .map(|list| list.iter().copied().zip(0..).collect::<HashMap<_, usize>>());

        let sum = |parts: &mut dyn Iterator<Item = (Label, f64)>| {
            let mut sum = Sum::default();
            for (label, sign) in parts {
                let (mirror, mirror_sign) = label.mirror();
                match stored_at.get(&label) {
                    Some(&index) => sum[0].push((sign, index)),
                    None => sum[1].push((sign * mirror_sign, stored_at[&mirror])),
                }
            }
            sum
        };
        let inner_block = |&label: &&Label| {
            let [row, column] = label.levels();
            let with_adjoint = |row: usize| {
                [
                    SplitMatrix::zeros(sizes[row], sizes[column]),
                    SplitMatrix::zeros(sizes[column], sizes[row]),
                ]
            };
            let above = |r| {
                sum(&mut (r..modes).step_by(channels).filter_map(|mode| label.raised(mode as u32)))
            };
            Inner {
                levels: [row, column],
                itself: sum(&mut [(label.clone(), 1.0)].into_iter()),
                above: (0..channels).map(above).collect(),
                products: std::iter::once(row)
                    .chain(vec![1 - row; channels])
                    .flat_map(with_adjoint)
                    .collect(),
            }
        };
        let from_left = |label: &Label| {
            let mut terms: Vec<Term> =
                inner_at.get(label).map(|&n| (-Complex64::I, n as u32, 0)).into_iter().collect();
            let side = Side::BOTH[1 - label.row];
            for (lower, mode, sign) in label.lowered() {
                let (j, r) = (mode as usize / channels, mode as usize % channels);
                terms.extend((0..channels).map(|s| {
                    let weight = strength
                        * strength
                        * side.orient(exponents.weights[(j, spectrum.component(side, r, s))]);
                    (-Complex64::I * sign * weight, inner_at[&lower] as u32, 2 + 2 * s as u32)
                }));
            }
            terms
        };
        let terms = |&label: &&Label| {
            let (mirror, sign) = label.mirror();
            let from_right = from_left(&mirror)
                .into_iter()
                .map(|(factor, n, product)| (sign * factor.conj(), n, product + 1));
            from_left(label).into_iter().chain(from_right).collect()
        };
        let block = |label: &&Label| {
            let rates = Side::BOTH.into_iter().zip(&label.modes).flat_map(|(side, modes)| {
                modes
                    .iter()
                    .map(move |&mode| side.orient(exponents.rates[mode as usize / channels]))
            });
            Block { levels: label.levels(), decay: rates.sum() }
        };
        Self {
            blocks: stored.iter().map(block).collect(),
            inner: inner.iter().map(inner_block).collect(),
            terms: stored.iter().map(terms).collect(),
            entries: stored.len() * sizes[0] * sizes[1],
        }
    }
}

/// A sum of blocks of this shape, with its rows taken out of the interaction picture.
fn gather(
    sum: &Sum,
    state: &[SplitMatrix],
    [rows, columns]: [usize; 2],
    leave: &SplitMatrix,
) -> SplitMatrix {
    let [direct, mirrored] = sum
        .each_ref()
        .map(|parts| parts.iter().map(|&(sign, n)| (sign.into(), &state[n])).collect::<Vec<_>>());
    let mut total = SplitMatrix::zeros(rows, columns);
    if !mirrored.is_empty() {
        let mut turned = SplitMatrix::zeros(columns, rows);
        turned.set_combination(&mirrored);
        total.set_adjoint(&turned);
    }
    total.add_combination(&direct);
    total.rotate(leave, None);
    total
}

impl Inner {
    fn multiply(&mut self, levels: &Levels, picture: &Picture, state: &[SplitMatrix]) {
        let ([row, column], sizes) = (self.levels, levels.sizes());
        let itself = gather(&self.itself, state, [sizes[row], sizes[column]], &picture.leave[row]);
        for (index, [product, adjoint]) in self.products.as_chunks_mut().0.iter_mut().enumerate() {
            product.clear();
            if index == 0 {
                for (coupling, above) in levels.couplings[row].iter().zip(&self.above) {
                    product.add_real_product(
                        1.0,
                        coupling,
                        &gather(
                            above,
                            state,
                            [sizes[1 - row], sizes[column]],
                            &picture.leave[1 - row],
                        ),
                    );
                }
            } else {
                product.add_real_product(1.0, &levels.couplings[1 - row][index - 1], &itself);
            }
            product.rotate(&picture.enter[if index == 0 { row } else { 1 - row }], None);
            adjoint.set_adjoint(product);
        }
    }
}

impl Generator for Hierarchy {
    fn blocks(&self) -> Vec<Block> {
        self.blocks.clone()
    }

    fn derivative(
        &mut self,
        levels: &Levels,
        picture: &Picture,
        state: &[SplitMatrix],
        out: &mut [SplitMatrix],
    ) {
        for_each(&mut self.inner, self.entries, |_, inner| inner.multiply(levels, picture, state));
        for_each(out, self.entries, |n, out| {
            let term = |&(factor, inner, product): &Term| {
                (factor, &self.inner[inner as usize].products[product as usize])
            };
            out.set_combination(&self.terms[n].iter().map(term).collect::<Vec<_>>());
        });
    }
}
