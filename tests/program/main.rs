//! The real program, driven in temporary folders as a user would drive it.

mod accuracy;
mod cache;
mod calibration;
mod docs;
mod errors;
mod forgiving;
mod junctions;
mod lab;
mod layers;
mod limits;
mod molecules;
mod pitfalls;
mod relaxation;
mod released;
mod resuming;
mod running;
mod shipped;
mod stability;
mod sweeps;
mod tables;
mod text;
mod users_files;
mod validity;
mod verdicts;
mod wide_band;
