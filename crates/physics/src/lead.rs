//! One of several metals.

use crate::{Bath, BathKind, Contacts, Convention, Field, Invalid, Model};

/// A metal with its own coupling `λ V(x)` to the molecule.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Lead {
    /// Its name in results, as in `current_left`.
    pub name: String,
    /// Its electrons.
    pub bath: Bath,
    /// λ.
    pub lambda: f64,
    /// V, which may also depend on the electron's energy.
    pub coupling: Field,
    /// How it touches the molecule's [sites](crate::Sites). If `None`, it touches each with weight
    /// 1.
    pub contacts: Option<Contacts>,
    /// p, from -1 to 1. The level's width is (1 + p) Γ for spin up, and (1 - p) Γ for spin down.
    pub polarization: f64,
}

impl Lead {
    /// A lead of this name.
    pub fn new(name: impl Into<String>, bath: Bath, lambda: f64, coupling: Field) -> Self {
        Self { name: name.into(), bath, lambda, coupling, contacts: None, polarization: 0.0 }
    }

    /// The weight of each site in its coupling. The two-level model has one site.
    #[doc(hidden)]
    pub fn weights(&self, model: &Model) -> Result<Vec<f64>, Invalid> {
        let weights = match (&model.sites, &self.contacts) {
            (Some(sites), contacts) => sites.weights(contacts.as_ref()),
            (None, None) => Ok(vec![1.0]),
            (None, Some(_)) => Err(Invalid::new("bath.contacts", "needs `model.sites`; remove it")),
        };
        weights.map_err(|invalid| self.blame(invalid))
    }

    /// What its polarization multiplies the coupling of each spin by.
    #[doc(hidden)]
    pub fn spin_factors(&self) -> [f64; 2] {
        [1.0 + self.polarization, 1.0 - self.polarization].map(f64::sqrt)
    }

    /// Makes a complaint about `bath` or about the model's coupling one about this lead. The one
    /// metal of a problem without leads has no name, and keeps it as it is.
    #[doc(hidden)]
    pub fn blame(&self, invalid: Invalid) -> Invalid {
        let key = match invalid.setting.as_str() {
            _ if self.name.is_empty() => None,
            "model.coupling" => Some(".coupling"),
            "model.lambda" => Some(".lambda"),
            other => other.strip_prefix("bath"),
        };
        match key {
            Some(key) => Invalid { setting: format!("leads.{}{key}", self.name), ..invalid },
            None => invalid,
        }
    }

    /// The faults that show without evaluating a function on the space.
    pub(crate) fn checks(&self, model: &Model) -> [Result<(), Invalid>; 7] {
        let is_white = matches!(self.bath, Bath::White(_));
        let depends_on_both = self.coupling.is_driven() && self.coupling.uses_energy();
        [
            self.weights(model).map(drop),
            self.check_polarization(model),
            Invalid::unless(
                model.sites.is_none() || self.conserves_electrons(),
                "bath.convention",
                || {
                    "must be `physical` with `sites`, since the paper's conventions are for two \
                     levels"
                        .into()
                },
            ),
            Invalid::unless_non_negative("model.lambda", self.lambda),
            self.bath.check(),
            Invalid::unless(!depends_on_both, "model.coupling", || {
                "may depend on E or on t, but not on both; move the factor with E, squared, into \
                 the density of states"
                    .into()
            }),
            Invalid::unless(!(is_white && self.coupling.uses_energy()), "model.coupling", || {
                "depends on E, but a white bath has no energies; use a band, or remove E".into()
            }),
        ]
        .map(|check| check.map_err(|invalid| self.blame(invalid)))
    }

    fn check_polarization(&self, model: &Model) -> Result<(), Invalid> {
        const SETTING: &str = "bath.polarization";
        let (p, has_spin) =
            (self.polarization, model.sites.as_ref().is_some_and(|sites| sites.spin));
        Invalid::unless(p.abs() <= 1.0, SETTING, || {
            format!("must be from -1 to 1, but is {p}; write 40% as 0.4")
        })?;
        Invalid::unless(p == 0.0 || has_spin, SETTING, || {
            "needs electrons with a spin; give `model.sites` with `spin: true`, or remove it".into()
        })
    }

    fn conserves_electrons(&self) -> bool {
        !matches!(self.bath, Bath::White(white) if white.convention != Convention::Physical)
    }

    /// The same lead, with its coupling as a function of `axes` and of `E`.
    pub(crate) fn bound_to(&self, axes: &[&str]) -> Result<Self, Invalid> {
        let coupling =
            self.coupling.bound_to("model.coupling", &[axes, &["E"]].concat(), axes.len());
        Ok(Self { coupling: coupling.map_err(|invalid| self.blame(invalid))?, ..self.clone() })
    }
}

/// Refuses leads that cannot be told apart, or that no one equation could take together.
pub(crate) fn check_together(leads: &[Lead]) -> Result<(), Invalid> {
    const MOST_LEADS: usize = 16;
    Invalid::unless(leads.len() <= MOST_LEADS, "leads", || {
        format!("there may be {MOST_LEADS}, and there are {}", leads.len())
    })?;
    let sort = |lead: &Lead| match lead.bath.kind() {
        BathKind::White(_) => "is white",
        BathKind::Continuum(_) => "is a continuous band",
        BathKind::Orbitals(..) => "has discrete orbitals",
    };
    for (index, lead) in leads.iter().enumerate() {
        let setting = format!("leads.{}", lead.name);
        let is_word = lead.name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
        let is_new = leads[..index].iter().all(|earlier| earlier.name != lead.name);
        Invalid::unless(!lead.name.is_empty() && is_word && is_new, &setting, || {
            "a lead needs a name of its own, of letters, digits and `_`, such as `left`".into()
        })?;
        Invalid::unless(sort(lead) == sort(&leads[0]), &setting, || {
            format!(
                "this lead {}, and `{}` {}; make all the leads alike in that",
                sort(lead),
                leads[0].name,
                sort(&leads[0])
            )
        })?;
        Invalid::unless(lead.conserves_electrons(), &format!("{setting}.convention"), || {
            "must be `physical` for a lead, since the paper's conventions do not conserve electrons"
                .into()
        })?;
    }
    Ok(())
}
