//! The states of the molecule's electrons, and the operators between them.
//!
//! The two-level model is one orbital without spin.

use holstein_numerics::Matrix;

use super::{BySector, SectorId};
use crate::{Field, Invalid, Model, Sites};

/// The orbitals that are occupied, as bits. It stands for the state `d†_k d†_l … |0⟩` with `k < l <
/// …`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Configuration(u32);

/// The numbers of electrons with spin up and with spin down. Without spin, all count as up.
pub type SpinCounts = [usize; 2];

/// The configurations that have the same numbers of electrons. They make up one sector.
#[derive(Clone, Debug)]
pub struct Shell {
    pub electrons: SpinCounts,
    pub configurations: Vec<Configuration>,
}

#[derive(Clone, Debug)]
pub struct FockSpace {
    pub sites: usize,
    pub spins: usize,
    /// They are in the order of their charges.
    pub shells: BySector<Shell>,
}

impl Configuration {
    pub const EMPTY: Self = Self(0);

    pub fn holds(self, orbital: usize) -> bool {
        self.0 >> orbital & 1 == 1
    }

    /// The number of its electrons in some `orbitals`.
    pub fn count(self, orbitals: impl IntoIterator<Item = usize>) -> usize {
        orbitals.into_iter().filter(|&orbital| self.holds(orbital)).count()
    }

    /// Adds an electron to an empty `orbital` or takes it from a full one, and gives the
    /// Jordan-Wigner sign of that.
    pub fn toggled(self, orbital: usize) -> (Self, f64) {
        let sign = if self.count(0..orbital).is_multiple_of(2) { 1.0 } else { -1.0 };
        (Self(self.0 ^ 1 << orbital), sign)
    }
}

impl Shell {
    pub fn charge(&self) -> usize {
        self.electrons.iter().sum()
    }

    pub fn size(&self) -> usize {
        self.configurations.len()
    }

    /// The matrix of an operator that leads from the configurations of another shell to these.
    /// `images` gives what it makes of one configuration.
    fn matrix_from<Images: IntoIterator<Item = (Configuration, f64)>>(
        &self,
        other: &Self,
        images: impl Fn(Configuration) -> Images,
    ) -> Matrix {
        Matrix::from_fn(self.size(), other.size(), |row, column| {
            let all = images(other.configurations[column]).into_iter();
            let own = all.filter(|(image, _)| *image == self.configurations[row]);
            own.fold(0.0, |sum, (_, amplitude)| sum + amplitude)
        })
    }
}

impl FockSpace {
    /// The model has no [evident faults](crate::Problem::evident_faults).
    pub fn of(model: &Model) -> Self {
        let (sites, spins) =
            model.sites.as_ref().map_or((1, 1), |sites| (sites.sites.len(), sites.spins()));
        let mut shells = Vec::<Shell>::new();
        let all = (0..1 << (sites * spins)).map(Configuration);
        for configuration in all.filter(|&configuration| model.allows(configuration)) {
            let electrons =
                [0, 1].map(|spin| configuration.count(spin * sites..(spin + 1) * sites));
            match shells.iter_mut().find(|shell| shell.electrons == electrons) {
                Some(shell) => shell.configurations.push(configuration),
                None => shells.push(Shell { electrons, configurations: vec![configuration] }),
            }
        }
        shells.sort_by_key(Shell::charge);
        Self { sites, spins, shells: shells.into_iter().collect() }
    }

    /// The most electrons that the molecule can hold.
    pub fn orbitals(&self) -> usize {
        self.sites * self.spins
    }

    pub fn configurations(&self) -> usize {
        self.shells.iter().map(Shell::size).sum()
    }

    /// A configuration's sector, and its place there.
    pub fn find(&self, configuration: Configuration) -> (SectorId, usize) {
        let within = |sector: SectorId| {
            let own = &self.shells[sector].configurations;
            Some((sector, own.iter().position(|&other| other == configuration)?))
        };
        self.shells.ids().find_map(within).expect("every configuration is in a sector")
    }

    pub fn sectors_of_charge(&self, charge: usize) -> Vec<SectorId> {
        self.shells.ids().filter(|&sector| self.shells[sector].charge() == charge).collect()
    }

    /// Each sector that has room for an electron of this `spin`, and the sector that it then
    /// becomes.
    pub fn arrivals(&self, spin: usize) -> impl Iterator<Item = [SectorId; 2]> {
        self.shells.ids().filter_map(move |emptier| {
            let mut electrons = self.shells[emptier].electrons;
            electrons[spin] += 1;
            let fuller = self.shells.ids().find(|&other| self.shells[other].electrons == electrons);
            Some([emptier, fuller?])
        })
    }

    /// `Σ_i weight_i d†_iσ`, for one of the [arrivals](Self::arrivals) of this `spin`.
    pub fn creation(
        &self,
        [emptier, fuller]: [SectorId; 2],
        spin: usize,
        weights: &[f64],
    ) -> Matrix {
        self.shells[fuller].matrix_from(&self.shells[emptier], |before| {
            weights.iter().enumerate().map(move |(site, weight)| {
                let (after, sign) = before.toggled(spin * self.sites + site);
                (after, sign * weight)
            })
        })
    }

    /// `Σ_σ d†_iσ d_jσ` in one sector, for two different sites.
    pub fn hop(&self, sector: SectorId, [i, j]: [usize; 2]) -> Matrix {
        let shell = &self.shells[sector];
        shell.matrix_from(shell, |before| {
            let orbitals = (0..self.spins).map(|spin| [i, j].map(|site| spin * self.sites + site));
            let possible =
                orbitals.filter(move |&[to, from]| before.holds(from) && !before.holds(to));
            possible.map(move |[to, from]| {
                let (between, first_sign) = before.toggled(from);
                let (after, second_sign) = between.toggled(to);
                (after, first_sign * second_sign)
            })
        })
    }

    /// The terms `t (d†_i d_j + h.c.)` of one sector, each as its matrix and its t. Those that
    /// vanish are left out.
    pub fn hoppings<'a>(&self, model: &'a Model, sector: SectorId) -> Vec<(Matrix, &'a Field)> {
        let Some(sites) = &model.sites else { return Vec::new() };
        let terms = pairs_of(sites).map(|(pair, indices)| {
            let hop = self.hop(sector, indices);
            let both_ways =
                Matrix::from_fn(hop.rows(), hop.rows(), |a, b| hop[(a, b)] + hop[(b, a)]);
            (both_ways, &pair.hopping)
        });
        terms.filter(|(matrix, _)| matrix.entries().iter().any(|&entry| entry != 0.0)).collect()
    }
}

impl FockSpace {
    /// The operator on the electrons of one sector that the function with the key `setting`
    /// multiplies in the molecule's Hamiltonian. There is none if it has no part in that sector.
    pub fn factor_of(&self, model: &Model, setting: &str, sector: SectorId) -> Option<Matrix> {
        // The Hamiltonian is linear in its functions, so this is that of a model with only this
        // one.
        let only = |key: &str| Field::constant(f64::from(key == setting));
        let mut unit = Model { potentials: ["model.u0", "model.u1"].map(only), ..model.clone() };
        unit.sites
            .iter_mut()
            .flat_map(Sites::fields_mut)
            .for_each(|(key, field)| *field = only(&key));
        let shell = &self.shells[sector];
        let mut factor =
            shell.matrix_from(shell, |own| [(own, unit.potential_of(own).value_at(0.0))]);
        for (hop, field) in self.hoppings(&unit, sector) {
            hop.nonzero_entries()
                .for_each(|(a, b, sign)| factor[(a, b)] += sign * field.value_at(0.0));
        }
        factor.entries().iter().any(|&entry| entry != 0.0).then_some(factor)
    }
}

/// Each pair, with the places of its sites.
fn pairs_of(sites: &Sites) -> impl Iterator<Item = (&crate::Pair, [usize; 2])> {
    sites.pairs.iter().filter_map(|pair| {
        let [a, b] = pair.sites.each_ref().map(|name| sites.index_of(name, "").ok());
        Some((pair, [a?, b?]))
    })
}

impl Model {
    /// Whether no infinite repulsion forbids a configuration.
    #[doc(hidden)]
    pub fn allows(&self, configuration: Configuration) -> bool {
        self.terms_of(configuration).iter().all(|(_, field)| !field.is_infinite())
    }

    /// The potential on which the nuclei move while the electrons stay in one configuration.
    #[doc(hidden)]
    pub fn potential_of(&self, configuration: Configuration) -> Field {
        if self.sites.is_none() {
            return self.potentials[configuration.count([0])].clone();
        }
        let terms = [(1.0, &self.potentials[0])].into_iter().chain(self.terms_of(configuration));
        Field::sum(terms.map(|(multiple, field)| (multiple, field.clone())).collect())
    }

    /// The energies and repulsions that the electrons on the sites add to U₀, each with how often
    /// it counts.
    fn terms_of(&self, configuration: Configuration) -> Vec<(f64, &Field)> {
        let Some(sites) = &self.sites else { return Vec::new() };
        let count = sites.sites.len();
        let spins =
            |site: usize| [site, count + site].map(|own| f64::from(configuration.holds(own)));
        let electrons = |site: usize| spins(site).iter().sum::<f64>();
        let mut terms = Vec::new();
        for (index, site) in sites.sites.iter().enumerate() {
            let [up, down] = spins(index);
            terms.push((up + down, &site.energy));
            terms.extend(site.zeeman.iter().map(|field| ((up - down) / 2.0, field)));
            terms.extend(site.repulsion.iter().map(|field| (up * down, field)));
        }
        for (pair, [a, b]) in pairs_of(sites) {
            terms.push((electrons(a) * electrons(b), &pair.repulsion));
        }
        terms.retain(|(multiple, _)| *multiple != 0.0);
        terms
    }

    /// The potential of every configuration. With two levels they are U₀ and U₁.
    #[doc(hidden)]
    pub fn all_potentials(&self) -> BySector<Vec<Field>> {
        FockSpace::of(self)
            .shells
            .map(|shell| shell.configurations.iter().map(|&each| self.potential_of(each)).collect())
    }
}

impl crate::Problem {
    /// Where the electrons are at t = 0.
    #[doc(hidden)]
    pub fn initial_configuration(&self) -> Result<Configuration, Invalid> {
        const SETTING: &str = "initial.occupied";
        let crate::Initial { level, occupied, .. } = &self.initial;
        let Some(sites) = &self.model.sites else {
            Invalid::unless(occupied.is_empty(), SETTING, || {
                "needs `model.sites`; with `u1`, give `level: 1`".into()
            })?;
            self.model.check_has(*level, "initial.level")?;
            return Ok(Configuration(level.index() as u32));
        };
        Invalid::unless([0, occupied.len()].contains(&level.index()), "initial.level", || {
            "does not say which sites the electrons are on; give `occupied` in its place".into()
        })?;
        occupied.iter().try_fold(Configuration::EMPTY, |so_far, name| {
            let &[orbital] = &sites.orbitals_of(name, SETTING)?[..] else {
                let message =
                    format!("`{name}` has two spins; write `{name}_up`, `{name}_down` or both");
                return Err(Invalid::new(SETTING, message));
            };
            Invalid::unless(!so_far.holds(orbital), SETTING, || {
                format!("names `{name}` twice, but it holds only one electron")
            })?;
            let (with_it, _) = so_far.toggled(orbital);
            Invalid::unless(self.model.allows(with_it), SETTING, || {
                format!("an infinite `repulsion` keeps `{name}` empty beside those before it")
            })?;
            Ok(with_it)
        })
    }

    /// The potential on which the nuclei start. The problem must be [bound](Self::bound).
    #[doc(hidden)]
    pub fn initial_potential(&self) -> Field {
        self.model.potential_of(self.initial_configuration().unwrap_or(Configuration::EMPTY))
    }
}
