//! Works out, once, which blocks feed which. The equation is in the [parent module](super).

use holstein_physics::discrete::{
    BySector, Direction, OpenSystem, ReservoirId, SectorId, Transfer,
};
use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::label::{Label, Signed};
use super::modes::{ModeId, Modes};
use super::source::{BlockSum, Link, Product, Source};
use crate::master::generator::Block;

/// One term in the derivative of a stored block: a factor times a product of a [`Source`].
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub factor: Complex64,
    pub source: u32,
    pub product: Which,
    pub side: Side,
}

#[derive(Clone, Copy)]
pub(super) enum Which {
    FromAbove,
    /// It goes along the link of this index.
    Upward(u32),
}

/// The side from which V acts.
#[derive(Clone, Copy)]
pub(super) enum Side {
    Left,
    Right,
}

impl Term {
    /// Whether it comes from above a block that has nothing there.
    pub fn vanishes(&self, sources: &[Source]) -> bool {
        let links = &sources[self.source as usize].links;
        matches!(self.product, Which::FromAbove) && links.iter().all(|link| link.above.is_empty())
    }

    /// Lets its source keep the product that it needs. Each sector has so many states.
    pub fn make_room(&self, sources: &mut [Source], sizes: &BySector<usize>) {
        let source = &mut sources[self.source as usize];
        let (rows, product) = match self.product {
            Which::FromAbove => (source.rows, &mut source.from_above),
            Which::Upward(link) => {
                let link = &mut source.links[link as usize];
                (link.transfer.to, &mut link.upward)
            }
        };
        match self.side {
            Side::Left => product.direct.reshaped(sizes[rows], sizes[source.columns]),
            Side::Right => product.adjoint.reshaped(sizes[source.columns], sizes[rows]),
        };
    }
}

/// One channel of one transfer.
type Way = (Transfer, usize);

/// The ways out of a sector, in groups that make the same product and so share a link.
fn alike_ways(system: &OpenSystem, sector: SectorId) -> Vec<Vec<Way>> {
    let operator = |&(transfer, channel): &Way| {
        // A coupling that is driven may be like another at t = 0 alone.
        let course =
            system.drive.as_ref().and_then(|drive| drive.couplings[transfer.reservoir].as_ref());
        (transfer.to, system.creation(transfer), &system.profiles(transfer)[channel], course)
    };
    let mut groups = Vec::<Vec<Way>>::new();
    for way in all_ways(system, sector) {
        match groups.iter_mut().find(|group| operator(&group[0]) == operator(&way)) {
            Some(group) => group.push(way),
            None => groups.push(vec![way]),
        }
    }
    groups
}

fn all_ways(system: &OpenSystem, sector: SectorId) -> impl Iterator<Item = Way> {
    system.transfers_from(sector).flat_map(|transfer| {
        (0..system.profiles(transfer).len()).map(move |channel| (transfer, channel))
    })
}

pub(super) struct Wiring<'a> {
    modes: &'a Modes<'a>,
    /// For each link out of a sector, it holds its ways. The density matrix has a link for each
    /// way, to tell the currents apart.
    shared_links: BySector<Vec<Vec<Way>>>,
    separate_links: BySector<Vec<Vec<Way>>>,
    depth: usize,
    /// The transfers into each sector.
    inward: BySector<Vec<Transfer>>,
    /// For each block below the top, these hold its place in the state if it is stored, and in the
    /// list of sources.
    stored: FxHashMap<&'a Label, usize>,
    sources: FxHashMap<&'a Label, usize>,
}

impl<'a> Wiring<'a> {
    pub fn new(
        system: &'a OpenSystem,
        modes: &'a Modes,
        stored: &[&'a Label],
        sources: &[&'a Label],
    ) -> Self {
        let places = |labels: &[&'a Label]| labels.iter().copied().zip(0..).collect();
        let shared_links = system.molecule.by_sector(|sector| alike_ways(system, sector));
        let separate_links = system
            .molecule
            .by_sector(|sector| all_ways(system, sector).map(|way| vec![way]).collect());
        let inward = |sector| system.transfers_from(sector).map(Transfer::reverse).collect();
        Self {
            depth: sources.last().map_or(0, |label| label.tier() + 1),
            inward: system.molecule.by_sector(inward),
            modes,
            shared_links,
            separate_links,
            stored: places(stored),
            sources: places(sources),
        }
    }

    /// The block with its decay, `Σ_k γ_{j_k}`.
    pub fn block(&self, label: &Label) -> Block {
        let rates_towards = |direction| {
            label.modes[direction].iter().map(move |&mode| self.modes.rate(direction, mode))
        };
        let decay = Direction::BOTH.into_iter().flat_map(rates_towards).sum();
        Block { rows: label.rows, columns: label.columns, decay }
    }

    /// The electrons that the block's indices have brought from one reservoir.
    pub fn charge_from(&self, reservoir: ReservoirId, label: &Label) -> i8 {
        let count = |direction| {
            let own = |mode: &&ModeId| self.modes.get(**mode).reservoir == reservoir;
            label.modes[direction].iter().filter(own).count() as i8
        };
        count(Direction::Arriving) - count(Direction::Leaving)
    }

    /// `F_J + F_J̄†`, for the stored block at this `place` in the state. The block also joins the
    /// sums of the `sources` below it, since the way down has the same sign as the way up.
    pub fn connect(&self, label: &Label, place: usize, sources: &mut [Source]) -> Vec<Term> {
        let mut terms = Vec::with_capacity(4);
        self.add_terms_from_left(label, &mut terms, |source, link, sign| {
            sources[source].links[link].above.direct.push((sign, place));
        });
        let (mirror, from_left) = (label.mirror(), terms.len());
        let is_its_own_mirror = mirror.label == *label;
        self.add_terms_from_left(&mirror.label, &mut terms, |source, link, sign| {
            let above = &mut sources[source].links[link].above;
            above.adjoint.extend((!is_its_own_mirror).then_some((sign * mirror.sign, place)));
        });
        for term in &mut terms[from_left..] {
            (term.factor, term.side) = (mirror.sign * term.factor.conj(), Side::Right);
        }
        terms
    }

    /// `F_J`, which is `-i Σ_j d_j† ρ_{J j}` below the top tier, and then `-i a² Σ_k (-1)^(n - k)
    /// Σ_s w_{j_k s} d_s ρ_{J \ j_k}`. `is_above` is told each source and link that this block lies
    /// above, with the sign.
    fn add_terms_from_left(
        &self,
        label: &Label,
        terms: &mut Vec<Term>,
        mut is_above: impl FnMut(usize, usize, f64),
    ) {
        let term = |factor: Complex64, source: usize, product| Term {
            factor: -Complex64::I * factor,
            source: source as u32,
            product,
            side: Side::Left,
        };
        let own = (label.tier() < self.depth).then(|| self.sources.get(label)).flatten();
        terms.extend(own.map(|&source| term(Complex64::ONE, source, Which::FromAbove)));
        for &inward in &self.inward[label.rows] {
            for (place, &id) in label.modes[inward.direction].iter().enumerate() {
                let mode = self.modes.get(id);
                if mode.sea != inward.sea {
                    continue;
                }
                let Signed { label: below, sign } = label.below(inward, place);
                let Some(&source) = self.sources.get(&below) else { continue };
                for (link, ways) in self.links(&below).iter().enumerate() {
                    for &(_, channel) in ways.iter().filter(|way| way.0 == inward) {
                        let weight = self.modes.weight(inward.direction, id, channel);
                        terms.push(term(sign * weight, source, Which::Upward(link as u32)));
                        if channel == mode.channel {
                            is_above(source, link, sign);
                        }
                    }
                }
            }
        }
    }

    /// Its products have no room yet, and nothing lies above it.
    pub fn source(&self, label: &Label) -> Source {
        let link = |ways: &Vec<Way>| {
            let (transfer, channel) = ways[0];
            Link { transfer, channel, above: BlockSum::default(), upward: Product::default() }
        };
        let mut itself = BlockSum::default();
        match self.stored.get(label) {
            Some(&place) => itself.direct.push((1.0, place)),
            None => {
                let mirror = label.mirror();
                itself
                    .adjoint
                    .extend(self.stored.get(&mirror.label).map(|&own| (mirror.sign, own)));
            }
        }
        Source {
            rows: label.rows,
            columns: label.columns,
            itself,
            links: self.links(label).iter().map(link).collect(),
            from_above: Product::default(),
        }
    }

    /// Those out of a block's rows.
    fn links(&self, label: &Label) -> &[Vec<Way>] {
        if label.tier() == 0 {
            &self.separate_links[label.rows]
        } else {
            &self.shared_links[label.rows]
        }
    }
}
