//! The solvers against closed forms, reference tables and naive methods.

mod arguments;
mod classical;
mod colored_master;
mod colored_sse;
mod fixtures;
mod hierarchy;
mod molecules;
mod noise;
mod oracle;
mod warnings;
mod white;
