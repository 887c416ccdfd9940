//! A version for each algorithm. It is part of the cache key, so raise it whenever a change moves
//! a result by more than rounding. The test `results_change_only_with_their_keys` guards this.

use crate::spec::{Setting, Settings, Uses};

#[derive(Clone, Copy)]
pub(super) struct Algorithm(&'static str, u64);

/// Meshes, initial states, observables and warnings, which every solver uses.
pub(super) const SET_UP: Algorithm = Algorithm("set_up", 1);
/// Spectra, fits and truncation, which every solver of a band uses.
pub(super) const BAND: Algorithm = Algorithm("band", 1);
pub(super) const NOISE: Algorithm = Algorithm("noise", 1);
pub(super) const WHITE_SSE: Algorithm = Algorithm("white_sse", 1);
pub(super) const COLORED_SSE: Algorithm = Algorithm("colored_sse", 1);
pub(super) const CLASSICAL: Algorithm = Algorithm("classical", 1);
pub(super) const LINDBLAD: Algorithm = Algorithm("lindblad", 1);
pub(super) const TIME_LOCAL: Algorithm = Algorithm("time_local", 1);
pub(super) const HIERARCHY: Algorithm = Algorithm("hierarchy", 1);
pub(super) const EXACT: Algorithm = Algorithm("exact", 1);
pub(super) const STATISTICS: Algorithm = Algorithm("statistics", 1);
pub(super) const COMPARISON: Algorithm = Algorithm("comparison", 1);
pub(super) const CONVERGENCE: Algorithm = Algorithm("convergence", 1);
pub(super) const FIGURE: Algorithm = Algorithm("figure", 1);

impl Algorithm {
    pub fn record(self, settings: &mut Settings) {
        settings.record(["algorithm.", self.0].concat(), Setting::Whole(self.1), Uses::NONE);
    }
}
