//! The dimensions of things that are known by their names.

use holstein_physics::units::{
    CURRENT, ENERGY, LENGTH, MASS, MOMENTUM, NUMBER, Powers, RATE, TIME,
};

/// That of a constant of formulas.
pub(crate) fn of_constant(name: &str) -> Powers {
    match name {
        "hartree" | "eV" | "meV" | "wavenumber" | "kelvin" => ENERGY,
        "bohr" | "angstrom" | "Å" | "nm" => LENGTH,
        "fs" | "ps" => TIME,
        "amu" => MASS,
        "microampere" | "nanoampere" => CURRENT,
        "nanowatt" | "femtowatt" => ENERGY / TIME,
        _ => NUMBER,
    }
}

/// That of the number at a `path` of a stage's settings.
pub(crate) fn of_setting(path: &str) -> Powers {
    let (block, key) =
        (path.split('.').next().unwrap_or(path), path.rsplit('.').next().unwrap_or(path));
    match (block, key) {
        ("time", "end" | "step" | "settle" | "outputs") | ("from" | "samples_at", _) => TIME,
        ("bath" | "leads", "mu" | "width" | "center" | "min" | "max" | "broadening" | "shift") => {
            ENERGY
        }
        (
            _,
            "kT" | "gamma" | "u0" | "u1" | "energy" | "repulsion" | "hopping" | "zeeman" | "window",
        ) => ENERGY,
        (_, "beta") => ENERGY.pow(-1.0),
        ("space", "min" | "max" | "center") => LENGTH,
        ("damping", "rate" | "frequency") | (_, "omega") => RATE,
        // These may have an entry for each axis.
        _ if path.starts_with("initial.q0") || path.starts_with("initial.width") => LENGTH,
        _ if path.starts_with("initial.p0") => MOMENTUM,
        _ if path.starts_with("model.mass") => MASS,
        _ => NUMBER,
    }
}

/// That of an observable of a `scattering` stage.
pub(crate) fn of_scattering(name: &str) -> Powers {
    if name.starts_with("kinetic") || name == "resolution" { ENERGY } else { NUMBER }
}

/// That of a column, or of a quantity in a figure, which has this `name` and no observable's unit.
pub(crate) fn of_column(name: &str) -> Powers {
    match ["_stderr", "_error"].iter().find_map(|end| name.strip_suffix(end)).unwrap_or(name) {
        "t" | "lifetime" => TIME,
        "E" | "energy" | "kinetic" | "u0" | "u1" | "free_energy" => ENERGY,
        "x" => LENGTH,
        "rate" | "later_rate" | "forward" | "backward" => RATE,
        "friction" => MASS / TIME,
        _ => NUMBER,
    }
}
