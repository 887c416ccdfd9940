//! The hierarchy's exchange on a grid, where V is diagonal.
//!
//! The entries `(x, y)` and `(y, x)` of all the blocks then feel only each other. So a few such pairs at a time are
//! taken through a whole Runge-Kutta step, in the processor's cache, and no stage of it is ever stored.

use holstein_numerics::{SplitMatrix, vectorised};
use holstein_physics::discrete::{ByReservoir, ByTransfer, Direction, Transfer};
use num_complex::Complex64;
use rayon::prelude::*;

use super::Hierarchy;
use super::source::BlockSum;
use super::wiring::{Side, Which};
use crate::master::tableau::Tableau;

const PAIRS: usize = 8;
const ENTRIES: usize = 2 * PAIRS;
/// So many tiles are fetched together, and so many such patches are shared out among the threads.
const TILES: usize = 8;
const PATCHES: usize = 8;

/// Some entries of one block, and then their mirror images.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Tile {
    re: [f64; ENTRIES],
    im: [f64; ENTRIES],
}

impl Tile {
    #[inline(always)]
    fn adjoint(&self) -> Self {
        let mut out = Self::default();
        for k in 0..PAIRS {
            (out.re[k], out.re[PAIRS + k]) = (self.re[PAIRS + k], self.re[k]);
            (out.im[k], out.im[PAIRS + k]) = (-self.im[PAIRS + k], -self.im[k]);
        }
        out
    }

    #[inline(always)]
    fn add_real(&mut self, factor: f64, other: &Self) {
        for k in 0..ENTRIES {
            self.re[k] += factor * other.re[k];
            self.im[k] += factor * other.im[k];
        }
    }

    #[inline(always)]
    fn add_scaled(&mut self, factor: Complex64, other: &Self) {
        for k in 0..ENTRIES {
            self.re[k] += factor.re * other.re[k] - factor.im * other.im[k];
            self.im[k] += factor.re * other.im[k] + factor.im * other.re[k];
        }
    }

    #[inline(always)]
    fn add_product(&mut self, a: &Self, b: &Self) {
        for k in 0..ENTRIES {
            self.re[k] += a.re[k] * b.re[k] - a.im[k] * b.im[k];
            self.im[k] += a.re[k] * b.im[k] + a.im[k] * b.re[k];
        }
    }

    #[inline(always)]
    fn sum(blocks: &BlockSum, state: &[Self]) -> Self {
        let mut sum = Self::default();
        for &(sign, place) in &blocks.adjoint {
            sum.add_real(sign, &state[place]);
        }
        sum = sum.adjoint();
        for &(sign, place) in &blocks.direct {
            sum.add_real(sign, &state[place]);
        }
        sum
    }
}

/// What one Runge-Kutta step needs.
pub(in crate::master) struct Piece {
    /// For each block.
    pub tableaus: Vec<Tableau>,
    /// At its start, its middle and its end, each channel's V at each point, in the interaction picture.
    pub couplings: [ByTransfer<Vec<Vec<Complex64>>>; 3],
}

/// The row and the column of each entry of a tile.
type Places = [[usize; 2]; ENTRIES];

/// Every entry is in one tile. Neighbours in the list are neighbours in the matrix.
fn tiling(size: usize) -> Vec<Places> {
    let band = |first: usize| {
        (first..size).flat_map(move |row| {
            (first..(first + PAIRS).min(row + 1)).map(move |column| [row, column])
        })
    };
    let pairs: Vec<[usize; 2]> = (0..size).step_by(PAIRS).flat_map(band).collect();
    let tile = |pairs: &[[usize; 2]]| {
        std::array::from_fn(|k| {
            let [row, column] = pairs[(k % PAIRS).min(pairs.len() - 1)];
            if k < PAIRS { [row, column] } else { [column, row] }
        })
    };
    pairs.chunks(PAIRS).map(tile).collect()
}

/// Each source's products, as they are and as adjoints: first the one from above, and then that of each link.
struct Products {
    tiles: Vec<[Tile; 2]>,
    for_each_source: usize,
}

/// One thread's tiles of every block.
struct Bench {
    patch: Vec<Vec<Tile>>,
    stage: Vec<Tile>,
    derivatives: Vec<[Tile; 4]>,
    products: Products,
}

impl Hierarchy<'_> {
    /// Takes the `pieces` one after another.
    pub fn exchange_on_grid(&self, pieces: &[Piece], state: &mut [SplitMatrix]) {
        let (size, blocks) = (state[0].shape()[0], vec![Tile::default(); state.len()]);
        let for_each_source =
            1 + self.sources.iter().map(|source| source.links.len()).max().unwrap_or(0);
        let bench = |_| Bench {
            patch: vec![blocks.clone(); TILES],
            stage: blocks.clone(),
            derivatives: vec![Default::default(); blocks.len()],
            products: Products {
                tiles: vec![Default::default(); for_each_source * self.sources.len()],
                for_each_source,
            },
        };
        let mut benches: Vec<Bench> =
            (0..PATCHES.min(2 * rayon::current_num_threads())).map(bench).collect();
        for round in tiling(size).chunks(TILES * benches.len()) {
            benches.par_iter_mut().zip(round.par_chunks(TILES)).for_each(|(bench, patch)| {
                for (block, [re, im]) in state.iter().map(SplitMatrix::planes).enumerate() {
                    for (tiles, places) in bench.patch.iter_mut().zip(patch) {
                        for (k, [row, column]) in places.iter().enumerate() {
                            (tiles[block].re[k], tiles[block].im[k]) =
                                (re[column * size + row], im[column * size + row]);
                        }
                    }
                }
                for (tile, places) in patch.iter().enumerate() {
                    pieces.iter().for_each(|piece| self.step_tile(piece, places, tile, bench));
                }
            });
            for (block, [re, im]) in state.iter_mut().map(SplitMatrix::planes_mut).enumerate() {
                for (tiles, places) in benches.iter().flat_map(|bench| &bench.patch).zip(round) {
                    for (k, [row, column]) in places.iter().enumerate() {
                        (re[column * size + row], im[column * size + row]) =
                            (tiles[block].re[k], tiles[block].im[k]);
                    }
                }
            }
        }
    }

    fn step_tile(&self, piece: &Piece, places: &Places, tile: usize, bench: &mut Bench) {
        let of_rows = |values: &Vec<Complex64>| Tile {
            re: places.map(|[row, _]| values[row].re),
            im: places.map(|[row, _]| values[row].im),
        };
        let couplings = piece.couplings.each_ref().map(|couplings| {
            couplings.map(|channels| channels.iter().map(of_rows).collect::<Vec<_>>())
        });
        let (state, Bench { stage, derivatives, products, .. }) =
            (std::mem::take(&mut bench.patch[tile]), &mut *bench);
        vectorised(
            #[inline(always)]
            || {
                for (number, moment) in [0, 1, 1, 2].into_iter().enumerate() {
                    self.multiply(
                        &couplings[moment],
                        if number == 0 { &state } else { stage },
                        products,
                    );
                    for (block, terms) in self.terms.iter().enumerate() {
                        let mut sum = Tile::default();
                        for term in terms {
                            let own = if let Which::Upward(link) = term.product {
                                1 + link as usize
                            } else {
                                0
                            };
                            let product = &products.tiles
                                [term.source as usize * products.for_each_source + own];
                            sum.add_scaled(
                                term.factor,
                                &product[usize::from(matches!(term.side, Side::Right))],
                            );
                        }
                        derivatives[block][number] = sum;
                        let (weights, mut sum) = (&piece.tableaus[block][number], Tile::default());
                        sum.add_scaled(weights[0], &state[block]);
                        for (&weight, derivative) in
                            weights[1..=number + 1].iter().zip(&derivatives[block])
                        {
                            if weight != Complex64::ZERO {
                                sum.add_scaled(weight, derivative);
                            }
                        }
                        stage[block] = sum;
                    }
                }
            },
        );
        bench.patch[tile] = std::mem::replace(&mut bench.stage, state);
    }

    #[inline(always)]
    fn multiply(&self, couplings: &ByTransfer<Vec<Tile>>, state: &[Tile], products: &mut Products) {
        for (source, products) in
            self.sources.iter().zip(products.tiles.chunks_exact_mut(products.for_each_source))
        {
            let (itself, mut from_above) = (Tile::sum(&source.itself, state), Tile::default());
            for (link, product) in source.links.iter().zip(&mut products[1..]) {
                from_above.add_product(
                    &couplings[link.transfer.reverse()][link.channel],
                    &Tile::sum(&link.above, state),
                );
                let mut upward = Tile::default();
                upward.add_product(&couplings[link.transfer][link.channel], &itself);
                *product = [upward, upward.adjoint()];
            }
            products[0] = [from_above, from_above.adjoint()];
        }
    }

    /// Of a `state` in the Schrödinger picture.
    pub fn currents_on_grid(&self, state: &[SplitMatrix]) -> ByReservoir<f64> {
        let loss_by = |transfer: Transfer| {
            let links =
                self.sources[transfer.from.0].links.iter().filter(|link| link.transfer == transfer);
            let of_link = links.map(|link| {
                let profile = &self.system.profiles(transfer)[link.channel];
                let trace = |&(sign, place): &(f64, usize)| {
                    sign * profile
                        .iter()
                        .enumerate()
                        .map(|(n, v)| v * state[place].get(n, n).im)
                        .sum::<f64>()
                };
                link.above.direct.iter().map(trace).sum::<f64>()
                    - link.above.adjoint.iter().map(trace).sum::<f64>()
            });
            -2.0 * of_link.sum::<f64>()
        };
        // An arrival's is a net rate already.
        self.system.currents(|transfer| {
            if transfer.direction == Direction::Arriving { loss_by(transfer) } else { 0.0 }
        })
    }
}
