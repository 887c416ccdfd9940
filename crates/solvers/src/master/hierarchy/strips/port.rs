//! The terms between a family and those that have one index less.
//!
//! Let J have n indices, let j be one of them with the sign σ of moving it to the end, and let K be
//! J without it. Then the equation of the [hierarchy](crate::master::hierarchy) has these terms:
//!
//! ```text
//! dρ_J/dt += -i σ (w_j d ρ_K + (-1)^n w_j̄* ρ_K d)
//! dρ_K/dt += -i (d† A + (-1)^n A d†)        with A = Σ_j σ ρ_J
//! ```

use std::ops::Range;

use holstein_numerics::Matrix;
use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::entries::{Entry, Map, from_left, from_right, transposed};
use super::family::{Counts, DIRECTIONS, Family, sign};
use super::record::Record;
use crate::master::hierarchy::label::{ModeList, lists};
use crate::master::hierarchy::modes::{ModeId, Modes};

/// The modes of one spin that share an operator d.
pub(super) struct Link {
    pub spin: usize,
    pub modes: Vec<ModeId>,
    /// It adds an electron, and lies between all the states.
    pub d: Matrix,
}

/// One link in one direction, out of one family. It covers every K, whether that is stored or not.
pub(super) struct Port {
    /// Those of K, and the lengths of its two lists of lists.
    counts: Counts,
    shape: [usize; 2],
    /// The place in its tier of the family that has each K or its adjoint.
    pub lower: usize,
    /// The place of its first K, among those of all the family's ports.
    first: usize,
    /// `d ρ_K` and `ρ_K d` for each strip, from K itself and from its adjoint.
    raising: [[Vec<Map>; 2]; 2],
    /// `d† A + (-1)^n A d†` for each strip of the lower family, and the same for its adjoint.
    lowering: [Vec<Map>; 2],
}

/// One index of a list, as it is taken out.
#[derive(Clone, Copy)]
pub(super) struct Removal {
    pub port: usize,
    /// K is at `first + stride` times the rank of the other list.
    pub first: usize,
    pub stride: usize,
    pub sign: f64,
    /// These are the factors of `d ρ_K` and of `ρ_K d`.
    pub weights: [Complex64; 2],
}

/// All the ways down from one family.
#[derive(Default)]
pub(super) struct Ports {
    pub each: Vec<Port>,
    /// For each list of either direction, there is one for each index whose K has entries.
    pub removals: [Vec<Vec<Removal>>; 2],
    /// The number of K of all the ports.
    pub len: usize,
}

impl Ports {
    /// Each tier is held in units of `unit` to the power of its depth.
    pub fn new(upper: &Family, below: &[Family], links: &[Link], modes: &Modes, unit: f64) -> Self {
        let removals = upper.lists.each_ref().map(|lists| vec![Vec::new(); lists.len()]);
        let mut ports = Self { removals, ..Self::default() };
        for (side, link) in (0..2).flat_map(|side| links.iter().map(move |link| (side, link))) {
            let Some(port) = Port::new(upper, below, (side, link), ports.len, unit) else {
                continue;
            };
            ports.add_removals(upper, &port, (side, link), modes, unit);
            ports.len += port.shape[0] * port.shape[1];
            ports.each.push(port);
        }
        ports
    }

    fn add_removals(
        &mut self,
        upper: &Family,
        port: &Port,
        (side, link): (usize, &Link),
        modes: &Modes,
        unit: f64,
    ) {
        let shorter = lists(port.counts.0[side], modes.per_spin());
        let ranks: FxHashMap<ModeList, usize> = shorter.into_iter().zip(0..).collect();
        let (direction, strides) = (DIRECTIONS[side], [port.shape[1], 1]);
        let from_this_side_on = [upper.counts.tier(), upper.counts.in_direction(1)][side];
        for (list, removals) in upper.lists[side].iter().zip(&mut self.removals[side]) {
            for (place, &mode) in list.iter().enumerate().filter(|own| link.modes.contains(own.1)) {
                let (mut rest, own_sign) = (list.clone(), sign(from_this_side_on - place - 1));
                rest.remove(place);
                let weights = [
                    modes.weight(direction, mode, 0),
                    sign(upper.counts.tier()) * modes.weight(direction.reverse(), mode, 0).conj(),
                ];
                removals.push(Removal {
                    port: self.each.len(),
                    first: port.first + ranks[&rest] * strides[side],
                    stride: strides[1 - side],
                    sign: own_sign,
                    weights: weights.map(|weight| -Complex64::I * own_sign * weight / unit),
                });
            }
        }
    }
}

impl Port {
    /// There is none if the family has no such index, or if K has no entries.
    fn new(
        upper: &Family,
        below: &[Family],
        (side, link): (usize, &Link),
        first: usize,
        unit: f64,
    ) -> Option<Self> {
        let mut counts = upper.counts;
        counts.0[side][link.spin] = counts.0[side][link.spin].checked_sub(1)?;
        let lower = below.iter().position(|own| own.counts == counts.max(counts.mirror()))?;
        let (stored, mirror_sign) = (&below[lower], counts.sign_of_mirror());
        let mut shape = stored.lists.each_ref().map(Vec::len);
        if stored.counts != counts {
            shape.reverse();
        }
        let mut operators = [link.d.clone(), link.d.transposed()];
        operators.rotate_left(side);
        let [d, adjoint] = &operators;
        let raising = |product: fn(&Matrix, Entry, Entry) -> f64| {
            let mirrored = |to, from| mirror_sign * product(d, to, transposed(from));
            [
                Map::each(&upper.entries, &stored.entries, |to, from| product(d, to, from)),
                Map::each(&upper.entries, &stored.entries, mirrored),
            ]
        };
        let lowered = |to, from| {
            let right = sign(upper.counts.tier()) * from_right(adjoint, to, from);
            unit * (from_left(adjoint, to, from) + right)
        };
        let mirrored = |to, from| mirror_sign * lowered(transposed(to), from);
        let lowering = [
            Map::each(&stored.entries, &upper.entries, lowered),
            Map::each(&stored.entries, &upper.entries, mirrored),
        ];
        let raising = [raising(from_left), raising(from_right)];
        Some(Self { counts, shape, lower, first, raising, lowering })
    }

    /// Sets one `strip` of `d ρ_K` or of `ρ_K d`, as the `side` says, among the `products` of all
    /// ports. The `lower` family has these `records`. It returns false if all would be zero.
    #[inline(always)]
    pub fn raise(
        &self,
        side: usize,
        strip: usize,
        lower: &Family,
        records: &[Record],
        products: &mut [Record],
    ) -> bool {
        let [direct, mirrored] = self.raising[side].each_ref().map(|maps| &maps[strip]);
        if direct.is_zero() && mirrored.is_zero() {
            return false;
        }
        let (products, columns) = (&mut products[self.first..], self.shape[1]);
        // Both go through the stored operators in their order, which is kind to the cache.
        for a in 0..lower.lists[0].len() {
            let (strips, row) = ((records, lower.len()), lower.places_of_row(a));
            if lower.counts == self.counts.mirror() {
                mirrored.apply(
                    strips,
                    row.clone(),
                    #[inline(always)]
                    |b, own| products[b * columns + a] = own.conj(),
                );
            }
            if lower.counts == self.counts {
                direct.apply(
                    strips,
                    row,
                    #[inline(always)]
                    |b, own| products[a * columns + b] = own,
                );
            }
        }
        true
    }

    /// Adds what comes from above to the `records` of some `rows` in one `strip` of the `lower`
    /// family. The `sums` A come with the length of their strips.
    ///
    /// Only the stored J are in those sums. The others give the adjoint of what these give to the
    /// mirror image of K.
    #[inline(always)]
    pub fn lower(
        &self,
        lower: &Family,
        strip: usize,
        rows: Range<usize>,
        sums: (&[Record], usize),
        records: &mut [Record],
    ) {
        let [direct, mirrored] = self.lowering.each_ref().map(|maps| &maps[strip]);
        let of_sum = |a: usize, b: usize| self.first + a * self.shape[1] + b;
        let before = lower.place([rows.start, 0]);
        let mut add = |ranks: [usize; 2], term: Record| {
            let own = &mut records[lower.place(ranks) - before];
            *own = *own + term;
        };
        for a in rows.clone().filter(|_| lower.counts == self.counts) {
            let places = of_sum(a, 0)..of_sum(a, lower.row(a));
            direct.apply(
                sums,
                places,
                #[inline(always)]
                |b, own| add([a, b], own * -Complex64::I),
            );
        }
        for b in (0..lower.row(rows.end - 1)).filter(|_| lower.counts == self.counts.mirror()) {
            let first = rows.start.max(if lower.is_own_mirror() { b } else { 0 });
            let places = of_sum(b, first)..of_sum(b, rows.end);
            mirrored.apply(
                sums,
                places,
                #[inline(always)]
                |n, own| add([first + n, b], own.conj() * Complex64::I),
            );
        }
    }
}
