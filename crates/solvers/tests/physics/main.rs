//! The solvers against closed forms, reference tables and naive methods.

mod arguments;
mod classical;
mod colored_grid;
mod colored_master;
mod colored_sse;
mod driven;
mod driven_solvers;
mod embedded;
mod fixtures;
mod golden_rule;
mod held_still;
mod hierarchy;
mod junctions;
mod modes;
mod molecules;
mod noise;
mod normalized;
mod oracle;
mod rough_bands;
mod site_trajectories;
mod sites;
mod strong;
mod warnings;
mod white;
