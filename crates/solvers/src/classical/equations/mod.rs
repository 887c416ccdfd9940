//! The equations for classical nuclei. Each has one file, and one line in the table below.

mod broadened;
mod cme;
mod ehrenfest;
mod friction;
mod iesh;

use super::descriptor::Descriptor;
use crate::equation::equation_table;

equation_table! {
    /// An equation for classical nuclei.
    pub enum ClassicalEquation {
        /// Hops between the two levels, at the rates of the golden rule.
        Cme => cme,
        /// The same hops, on surfaces that include the width of the level.
        Broadened => broadened,
        /// Motion on the free energy, with electronic friction and its random force.
        Friction => friction,
        /// Motion under the mean force of the electrons of a finite metal.
        Ehrenfest => ehrenfest,
        /// Independent-electron surface hopping, between the states of a finite metal.
        Iesh => iesh,
    }
}
