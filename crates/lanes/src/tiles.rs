//! Several steps of two vectors that feed each other point by point, and keep fading echoes of what they have fed.
//!
//! No point depends on another, so a tile of points takes all the steps while it is in the registers and the first
//! cache. With `V` for the coupling, one step is this midpoint rule, between two attenuations and two half turns:
//!
//! ```text
//! middle[to]  = vector[to] + V (kick[from] vector[from] + recalled[to]) / 2
//! source[to]  = V middle[to]
//! vector[to] += V (kick[from] middle[from] + recalled[to] + within[to] source[to])
//! ```
//!
//! Each echo of a side then decays and gains its `source`, and their weighted sum is the next `recalled`.
//! The echoes are attenuated too, and turn as the other side does.

use bytemuck::Pod;
use num_complex::Complex64;

use crate::ops::{Cx, Ops, prefetch};
use crate::{Batch, Lanes, PerLane, Table};

/// Two points hide the latency of a multiply-add. More would not fit in the registers of AVX2.
const TILE: usize = 2;
type Tile<O> = [Cx<O>; TILE];
/// A complex number for each point of a tile.
type Factors<O> = [[<O as Ops>::Scalar; 2]; TILE];

/// What a step does to one side.
pub struct Rules {
    /// For each point, the turn in half a step.
    pub half_turn: Vec<Complex64>,
    /// For each echo, its decay in a step.
    pub decays: Vec<Complex64>,
    /// For each echo, its weight in what is recalled.
    pub weights: Vec<Complex64>,
    /// The weight of the step's own source.
    pub within: Complex64,
}

/// One side of a batch.
pub struct Side<'a> {
    /// It is stepped in place.
    pub vector: &'a mut Batch,
    /// They are stepped in place too.
    pub echoes: &'a mut [Batch],
    /// It receives the vector at the middle of the last step.
    pub middle: &'a mut Batch,
    /// Point `k` has each lane's kick in step `k`.
    pub kicks: &'a Batch,
}

/// The tables for steps of one length.
pub struct Tiles {
    coupling: Table,
    /// For half a step.
    attenuation: Table,
    sides: [SideTables; 2],
}

struct SideTables {
    /// For the two ends of a series of steps.
    half: Turns,
    /// From one step to the next.
    whole: Turns,
    weights: Table,
    within: Complex64,
}

struct Turns {
    of_vector: Table,
    of_echoes: Table,
    /// The same times the decay: tile after tile, and echo after echo.
    with_decays: Table,
}

impl Tiles {
    /// The `attenuation` is that in half a step. There are no tiles for an odd number of points.
    pub fn new(
        lanes: Lanes,
        coupling: &[f64],
        attenuation: &[f64],
        rules: [Rules; 2],
    ) -> Option<Self> {
        let side = |own: &Rules, other: &Rules| {
            let [half, whole] = [1, 2].map(|halves| {
                let of_echo = |(turn, factor): (&Complex64, &f64)| (turn * factor).powi(halves);
                let of_echoes: Vec<_> =
                    other.half_turn.iter().zip(attenuation).map(of_echo).collect();
                let with_decays = of_echoes.chunks(TILE).flat_map(|tile| {
                    own.decays
                        .iter()
                        .flat_map(move |decay| tile.iter().map(move |turn| turn * decay))
                });
                Turns {
                    of_vector: lanes
                        .complex_table(own.half_turn.iter().map(|turn| turn.powi(halves))),
                    with_decays: lanes.complex_table(with_decays),
                    of_echoes: lanes.complex_table(of_echoes),
                }
            });
            let weights = lanes.complex_table(own.weights.iter().copied());
            SideTables { half, whole, weights, within: own.within }
        };
        coupling.len().is_multiple_of(TILE).then(|| Self {
            coupling: lanes.table(coupling.iter().copied()),
            attenuation: lanes.table(attenuation.iter().copied()),
            sides: [side(&rules[0], &rules[1]), side(&rules[1], &rules[0])],
        })
    }

    /// Takes one or more `steps`, and returns what the attenuation has taken from each side's `Σ |vector[n]|²`.
    pub fn run(&self, steps: usize, mut sides: [Side; 2]) -> [PerLane<f64>; 2] {
        let (lanes, points) = (sides[0].vector.lanes, sides[0].vector.points());
        // Side by side, the copies of the echoes do not compete for the same lines of the cache.
        let [mut zero, mut one] =
            sides.each_ref().map(|side| lanes.batch(TILE * side.echoes.len()));
        dispatch!(lanes, |ops| {
            let mut echoes =
                [zero.view_mut(ops).as_chunks_mut().0, one.view_mut(ops).as_chunks_mut().0];
            let mut losses = [ops.real(0.0); 2];
            for tile in 0..points / TILE {
                self.run_tile(At { ops, tile }, steps, &mut sides, &mut echoes, &mut losses);
            }
            [ops.unpack(losses[0]), ops.unpack(losses[1])]
        })
    }

    #[inline(always)]
    fn run_tile<O: Ops>(
        &self,
        at: At<O>,
        steps: usize,
        sides: &mut [Side; 2],
        echoes: &mut [&mut [Tile<O>]; 2],
        losses: &mut [O::Vector; 2],
    ) {
        let ops = at.ops;
        let (coupling, attenuation) =
            (at.of(self.coupling.reals(ops)), at.of(self.attenuation.reals(ops)));
        let zeros = [[ops.czero(); TILE]; 2];
        let mut pair = Pair { vectors: zeros, middles: zeros, sources: zeros, recalled: zeros };
        for (k, tables) in self.sides.iter().enumerate() {
            pair.vectors[k] = at.turn(&tables.half.of_vector, at.of(sides[k].vector.view(ops)));
            pair.recalled[k] = tables.take_up(at, sides[k].echoes, echoes[k]);
        }
        let [zero, one] = &self.sides;
        let within = [ops.complex(zero.within), ops.complex(one.within)];
        let onward = [zero.onward(at, echoes[0].len()), one.onward(at, echoes[1].len())];
        let kicks = sides[0].kicks.view(ops).iter().zip(sides[1].kicks.view(ops));
        for (steps_left, (&first, &second)) in (0..steps).rev().zip(kicks) {
            pair.attenuate(ops, attenuation, losses);
            pair.exchange(ops, coupling, [first, second], within);
            pair.attenuate(ops, attenuation, losses);
            if steps_left == 0 {
                break;
            }
            for k in 0..2 {
                pair.vectors[k] = turned(ops, onward[k].turns, pair.vectors[k]);
                pair.recalled[k] = onward[k].fade(ops, pair.sources[k], echoes[k]);
            }
        }
        for (k, tables) in self.sides.iter().enumerate() {
            at.store(at.turn(&tables.half.of_vector, pair.vectors[k]), sides[k].vector);
            at.store(pair.middles[k], sides[k].middle);
            tables.fade_and_put_back(at, pair.sources[k], echoes[k], sides[k].echoes);
        }
    }
}

/// One tile of both sides.
struct Pair<O: Ops> {
    vectors: [Tile<O>; 2],
    middles: [Tile<O>; 2],
    sources: [Tile<O>; 2],
    recalled: [Tile<O>; 2],
}

impl<O: Ops> Pair<O> {
    #[inline(always)]
    fn exchange(
        &mut self,
        ops: O,
        coupling: [O::Scalar; TILE],
        kicks: [Cx<O>; 2],
        within: [Cx<O>; 2],
    ) {
        let Self { vectors, middles, sources, recalled } = self;
        for n in 0..TILE {
            let coupling = ops.splat(coupling[n]);
            for (from, to) in [(0, 1), (1, 0)] {
                let carried = ops.cfma(kicks[from], vectors[from][n], recalled[to][n]);
                middles[to][n] =
                    ops.rfma(ops.mul(ops.real(0.5), coupling), carried, vectors[to][n]);
            }
            for (from, to) in [(0, 1), (1, 0)] {
                sources[to][n] = ops.rmul(coupling, middles[to][n]);
                let back = ops.cfma(within[to], sources[to][n], recalled[to][n]);
                let carried = ops.cfma(kicks[from], middles[from][n], back);
                vectors[to][n] = ops.rfma(coupling, carried, vectors[to][n]);
            }
        }
    }

    #[inline(always)]
    fn attenuate(&mut self, ops: O, factors: [O::Scalar; TILE], losses: &mut [O::Vector; 2]) {
        if factors.iter().all(|&factor| factor.into() == 1.0) {
            return;
        }
        for (vector, loss) in self.vectors.iter_mut().zip(losses) {
            for (value, factor) in vector.iter_mut().zip(factors) {
                let before = ops.norm_sqr(*value);
                *value = ops.rmul(ops.splat(factor), *value);
                *loss = ops.add(*loss, ops.sub(before, ops.norm_sqr(*value)));
            }
        }
    }
}

impl SideTables {
    /// Fills the `copies` with the `echoes`, turned for half a step, and returns what they recall.
    #[inline(always)]
    fn take_up<O: Ops>(&self, at: At<O>, echoes: &[Batch], copies: &mut [Tile<O>]) -> Tile<O> {
        let (ops, mut recalled) = (at.ops, [at.ops.czero(); TILE]);
        let turns = at.of(self.half.of_echoes.rows(ops));
        for ((copy, echo), &weight) in copies.iter_mut().zip(echoes).zip(self.weights.rows(ops)) {
            at.fetch_ahead(echo);
            let echo = at.of(echo.view(ops));
            for n in 0..TILE {
                copy[n] = ops.cmul(echo[n], ops.csplat(turns[n]));
                recalled[n] = ops.cfma(ops.csplat(weight), copy[n], recalled[n]);
            }
        }
        recalled
    }

    #[inline(always)]
    fn onward<O: Ops>(&self, at: At<O>, echoes: usize) -> Onward<'_, O> {
        Onward {
            turns: at.of(self.whole.of_vector.rows(at.ops)),
            turns_of_echoes: at.of(self.whole.of_echoes.rows(at.ops)),
            decays: &at.decays(&self.whole, echoes)[..echoes],
            weights: &self.weights.rows(at.ops)[..echoes],
        }
    }

    /// Moves the `copies` on to the end of the last step, and into the `echoes`.
    #[inline(always)]
    fn fade_and_put_back<O: Ops>(
        &self,
        at: At<O>,
        source: Tile<O>,
        copies: &[Tile<O>],
        echoes: &mut [Batch],
    ) {
        let (source, decays) =
            (at.turn(&self.half.of_echoes, source), at.decays(&self.half, copies.len()));
        for ((copy, decay), echo) in copies.iter().zip(decays).zip(echoes) {
            let mut faded = source;
            for n in 0..TILE {
                faded[n] = at.ops.cfma(at.ops.csplat(decay[n]), copy[n], source[n]);
            }
            at.store(faded, echo);
        }
    }
}

/// What takes one side of a tile from one step to the next. It is looked up once for all the steps.
struct Onward<'a, O: Ops> {
    turns: Factors<O>,
    turns_of_echoes: Factors<O>,
    decays: &'a [Factors<O>],
    weights: &'a [[O::Scalar; 2]],
}

impl<O: Ops> Onward<'_, O> {
    /// Moves the `copies` of the echoes on, and returns what they recall.
    #[inline(always)]
    fn fade(&self, ops: O, source: Tile<O>, copies: &mut [Tile<O>]) -> Tile<O> {
        let (source, mut recalled) =
            (turned(ops, self.turns_of_echoes, source), [ops.czero(); TILE]);
        for ((copy, decay), &weight) in copies.iter_mut().zip(self.decays).zip(self.weights) {
            for n in 0..TILE {
                copy[n] = ops.cfma(ops.csplat(decay[n]), copy[n], source[n]);
                recalled[n] = ops.cfma(ops.csplat(weight), copy[n], recalled[n]);
            }
        }
        recalled
    }
}

#[inline(always)]
fn turned<O: Ops>(ops: O, turns: Factors<O>, mut values: Tile<O>) -> Tile<O> {
    for (value, turn) in values.iter_mut().zip(turns) {
        *value = ops.cmul(*value, ops.csplat(turn));
    }
    values
}

/// Finds one tile in tables and batches.
#[derive(Clone, Copy)]
struct At<O> {
    ops: O,
    tile: usize,
}

impl<O: Ops> At<O> {
    #[inline(always)]
    fn of<T: Pod>(self, points: &[T]) -> [T; TILE] {
        points.as_chunks().0[self.tile]
    }

    /// The processor does not foresee the reading of so many vectors at once.
    #[inline(always)]
    fn fetch_ahead(self, batch: &Batch) {
        const TILES_AHEAD: usize = 4;
        if let Some(later) = batch.view(self.ops).as_chunks::<TILE>().0.get(self.tile + TILES_AHEAD)
        {
            prefetch(later);
        }
    }

    #[inline(always)]
    fn store(self, values: Tile<O>, batch: &mut Batch) {
        batch.view_mut(self.ops).as_chunks_mut().0[self.tile] = values;
    }

    #[inline(always)]
    fn decays(self, turns: &Turns, echoes: usize) -> &[Factors<O>] {
        &turns.with_decays.rows(self.ops).as_chunks().0[self.tile * echoes..]
    }

    #[inline(always)]
    fn turn(self, turns: &Table, values: Tile<O>) -> Tile<O> {
        turned(self.ops, self.of(turns.rows(self.ops)), values)
    }
}
