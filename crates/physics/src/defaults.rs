//! The values that constructors assume. A pipeline's keys take their defaults from here.

pub const MASS: f64 = 1.0;
pub const FERMI_LEVEL: f64 = 0.0;
pub const HERMITE_OMEGA: f64 = 1.0;
pub const HERMITE_CENTER: f64 = 0.0;
