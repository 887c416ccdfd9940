//! `spectrum`: the spectral function of a steady state, or the lines of a dipole.

use std::sync::LazyLock;

use holstein_physics::{Problem, Space, Spectroscopy};

use super::steady;
use crate::blocks::{self, FUNCTION};
use crate::input::Purpose;
use crate::spec::range::VALUES;
use crate::spec::schema::Key;
use crate::spec::{Fields, Reader};
use crate::task::{Context, Draft, Products, Role, StageKind};

const MOST_ENERGIES: usize = 20_001;

const KEYS: &[Key] = &[
    Key::new(
        "energy",
        VALUES,
        "The energies of the electron or, with `dipole`, of the photon, as a list or a range.",
    ),
    Key::new(
        "dipole",
        FUNCTION,
        "A function of the coordinates. The stage then gives its `absorption` and `emission`, in \
             place of the spectral function `A` and its `occupied` part.",
    ),
];

pub(in crate::stages) static KIND: LazyLock<StageKind> = LazyLock::new(|| StageKind {
    name: "spectrum",
    doc: "It gives the [spectra](spectra.md) of a steady state, beside all that `steady` gives.",
    keys: [&[KEYS], steady::KIND.keys].concat().leak(),
    role: Role::Spectrum,
    products: Products::Tables(&["spectrum", "values", "density", "state", "basis"]),
});

pub(in crate::stages) fn draft(context: &mut Context, fields: &Fields) -> Option<Draft> {
    steady::draft_as(&KIND, context, fields)
}

/// Adds the spectra to the `problem`, if a stage of this `kind` has them.
pub(super) fn added_to(
    problem: Problem,
    kind: &StageKind,
    reader: &mut Reader,
    fields: &Fields,
) -> Option<Problem> {
    if kind.role != Role::Spectrum {
        return Some(problem);
    }
    if problem.space == Space::NoNuclei {
        reader.forbid(fields, "dipole", "without nuclei, whose function it is");
    }
    let energies = reader.ascending(fields, "energy", MOST_ENERGIES);
    let dipole = match fields.has("dipole") && problem.space != Space::NoNuclei {
        true => {
            let (node, axes) = (reader.node(fields, "dipole")?, problem.space.coordinates());
            Some(blocks::field(reader, &node, fields.path("dipole"), &axes, Purpose::Observable)?)
        }
        false => None,
    };
    let own = problem.observables.len();
    let problem = problem.with_spectra(Spectroscopy { energies: energies?, dipole });
    let (others, curves) = problem.observables.split_at(own);
    match others.iter().find(|other| curves.iter().any(|curve| curve.name == other.name)) {
        Some(twin) => reader.refuse(
            fields.place_of("observables"),
            format!(
                "`{}` is the name of one of this stage's spectra; give the observable another",
                twin.name
            ),
        ),
        None => Some(problem),
    }
}
