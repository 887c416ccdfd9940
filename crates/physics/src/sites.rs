//! A molecule with several orbitals, whose electrons may have a spin and repel each other.

use crate::{Field, Invalid};

pub(crate) const MAX_SPIN_ORBITALS: usize = 6;

/// What follows a site's name in those of its two spin orbitals.
const SPIN_ENDINGS: [&str; 2] = ["_up", "_down"];

/// The electrons' part of the molecule's Hamiltonian, which adds to U₀:
///
/// ```text
/// Σ_i [ e_i n_i + z_i (n_i↑ - n_i↓)/2 + u_i n_i↑ n_i↓ ]
///     + Σ_pairs [ t Σ_σ (d†_iσ d_jσ + h.c.) + u n_i n_j ]
/// ```
///
/// Each of e, z, u and t is a function of the coordinates. A u may be infinite, and the states that
/// would feel it are then left out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sites {
    /// Their order changes no result.
    pub sites: Vec<Site>,
    /// Those that are not listed have no hopping and no repulsion.
    pub pairs: Vec<Pair>,
    /// Whether each site holds an electron of either spin, and not just one.
    pub spin: bool,
}

/// One orbital.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Site {
    /// With spin, its two spin orbitals are `NAME_up` and `NAME_down`.
    pub name: String,
    /// e.
    pub energy: Field,
    /// u, between its two spins.
    pub repulsion: Option<Field>,
    /// z, the energy of spin up less that of spin down.
    pub zeeman: Option<Field>,
}

/// The terms between two sites.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pair {
    /// Their names.
    pub sites: [String; 2],
    /// t.
    pub hopping: Field,
    /// u.
    pub repulsion: Field,
}

/// The weight with which a metal touches each site that is named. It does not touch the others.
pub type Contacts = Vec<(String, f64)>;

impl Site {
    /// A site without repulsion.
    pub fn new(name: impl Into<String>, energy: Field) -> Self {
        Self { name: name.into(), energy, repulsion: None, zeeman: None }
    }

    /// The key of one of its functions, for messages.
    pub(crate) fn setting(&self, key: &str) -> String {
        format!("model.sites.{}.{key}", self.name)
    }
}

impl Pair {
    /// The terms between the two sites of these names.
    pub fn new(sites: [&str; 2], hopping: Field, repulsion: Field) -> Self {
        Self { sites: sites.map(String::from), hopping, repulsion }
    }
}

impl Sites {
    /// Sites without spin, and with nothing between them.
    pub fn new(sites: Vec<Site>) -> Self {
        Self { sites, pairs: Vec::new(), spin: false }
    }

    pub(crate) fn spins(&self) -> usize {
        1 + usize::from(self.spin)
    }

    /// The place of the site of this name. A refusal blames `setting`.
    #[doc(hidden)]
    pub fn index_of(&self, name: &str, setting: &str) -> Result<usize, Invalid> {
        self.sites.iter().position(|site| site.name == name).ok_or_else(|| {
            let names: Vec<&str> = self.sites.iter().map(|site| site.name.as_str()).collect();
            Invalid::new(
                setting,
                format!("`{name}` is not a site; the sites are `{}`", names.join("`, `")),
            )
        })
    }

    /// The spin orbitals that a name stands for, which are both of a site with spin. Those of spin
    /// up are numbered first.
    #[doc(hidden)]
    pub fn orbitals_of(&self, name: &str, setting: &str) -> Result<Vec<usize>, Invalid> {
        let orbital = |spin: usize, site: usize| spin * self.sites.len() + site;
        for (spin, ending) in SPIN_ENDINGS.iter().enumerate().filter(|_| self.spin) {
            if let Some(site) = name.strip_suffix(ending) {
                return Ok(vec![orbital(spin, self.index_of(site, setting)?)]);
            }
        }
        let site = self.index_of(name, setting)?;
        Ok((0..self.spins()).map(|spin| orbital(spin, site)).collect())
    }

    /// The weight of each site in a metal's coupling.
    pub(crate) fn weights(&self, contacts: Option<&Contacts>) -> Result<Vec<f64>, Invalid> {
        const SETTING: &str = "bath.contacts";
        let Some(contacts) = contacts else { return Ok(vec![1.0; self.sites.len()]) };
        Invalid::unless(!contacts.is_empty(), SETTING, || {
            "names no site; give the weight of one, or remove it to touch them all".into()
        })?;
        let mut weights = vec![0.0; self.sites.len()];
        for (name, weight) in contacts {
            Invalid::unless(weight.is_finite(), SETTING, || {
                format!("the weight of `{name}` must be a finite number, but is {weight}")
            })?;
            weights[self.index_of(name, &format!("{SETTING}.{name}"))?] += weight;
        }
        Ok(weights)
    }

    /// The sites' own energies, and their Zeeman splittings.
    pub(crate) fn energies(&self) -> impl Iterator<Item = &Field> {
        self.sites.iter().flat_map(|site| [&site.energy].into_iter().chain(&site.zeeman))
    }

    pub(crate) fn repulsions(&self) -> impl Iterator<Item = &Field> {
        let own = self.sites.iter().flat_map(|site| &site.repulsion);
        own.chain(self.pairs.iter().map(|pair| &pair.repulsion))
    }

    pub(crate) fn repulsions_mut(&mut self) -> impl Iterator<Item = &mut Field> {
        let own = self.sites.iter_mut().flat_map(|site| &mut site.repulsion);
        own.chain(self.pairs.iter_mut().map(|pair| &mut pair.repulsion))
    }

    /// Each of its functions, with its key. An infinite repulsion is no function, but a rule.
    pub(crate) fn fields_mut(&mut self) -> Vec<(String, &mut Field)> {
        let mut fields = Vec::new();
        for site in &mut self.sites {
            let [of_energy, of_repulsion, of_zeeman] =
                ["energy", "repulsion", "zeeman"].map(|key| site.setting(key));
            fields.push((of_energy, &mut site.energy));
            fields.extend(site.repulsion.as_mut().map(|field| (of_repulsion, field)));
            fields.extend(site.zeeman.as_mut().map(|field| (of_zeeman, field)));
        }
        for (index, pair) in self.pairs.iter_mut().enumerate() {
            fields.push((format!("model.pairs.{index}.hopping"), &mut pair.hopping));
            fields.push((format!("model.pairs.{index}.repulsion"), &mut pair.repulsion));
        }
        fields.retain(|(setting, field)| !(setting.ends_with("repulsion") && field.is_infinite()));
        fields
    }

    pub(crate) fn check(&self) -> Result<(), Invalid> {
        let orbitals = self.sites.len() * self.spins();
        Invalid::unless(orbitals > 0, "model.sites", || {
            "needs a site, such as `a: {energy: 0.1}`".into()
        })?;
        Invalid::unless(orbitals <= MAX_SPIN_ORBITALS, "model.sites", || {
            format!(
                "there are {orbitals} spin orbitals, whose electrons have {:.0} states, and the \
                 limit is {MAX_SPIN_ORBITALS} with {}; keep only the sites near the Fermi level",
                (orbitals as f64).exp2(),
                1 << MAX_SPIN_ORBITALS
            )
        })?;
        (0..self.sites.len()).try_for_each(|index| self.check_site(index))?;
        (0..self.pairs.len()).try_for_each(|index| self.check_pair(index))
    }

    fn check_site(&self, index: usize) -> Result<(), Invalid> {
        let site @ Site { name, .. } = &self.sites[index];
        let setting = format!("model.sites.{name}");
        let is_word = name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
        let is_new = self.sites[..index].iter().all(|earlier| earlier.name != *name);
        Invalid::unless(!name.is_empty() && is_word && is_new, &setting, || {
            "a site needs a name of its own, of letters, digits and `_`, such as `a`".into()
        })?;
        let is_like_an_orbital = SPIN_ENDINGS.iter().any(|ending| name.ends_with(ending));
        Invalid::unless(!(self.spin && is_like_an_orbital), &setting, || {
            "with `spin: true` every site has both spins, and `_up` and `_down` are added to its \
             name; rename it"
                .into()
        })?;
        Invalid::unless(self.spin || site.zeeman.is_none(), &site.setting("zeeman"), || {
            "splits the two spins of a site; set `model.spin` to `true`, or remove it".into()
        })?;
        Invalid::unless(self.spin || site.repulsion.is_none(), &site.setting("repulsion"), || {
            "acts between the two spins of a site; set `model.spin` to `true`, or for the \
             repulsion between two sites use `pairs`"
                .into()
        })
    }

    fn check_pair(&self, index: usize) -> Result<(), Invalid> {
        let (setting, [a, b]) = (format!("model.pairs.{index}.sites"), &self.pairs[index].sites);
        Invalid::unless(
            self.index_of(a, &setting)? != self.index_of(b, &setting)?,
            &setting,
            || format!("names `{a}` twice; a site's own terms are its `energy` and `repulsion`"),
        )?;
        let is_same = |pair: &Pair| pair.sites.contains(a) && pair.sites.contains(b);
        Invalid::unless(!self.pairs[..index].iter().any(is_same), &setting, || {
            format!(
                "`{a}` and `{b}` are a pair already, and its hopping goes both ways; keep one \
                 entry"
            )
        })
    }
}
