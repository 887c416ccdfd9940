//! The table of stochastic Schrödinger equations. Each has a file with its [`Descriptor`].

// An equation that has a file but no line in the table must not compile.
#![deny(dead_code)]

mod finite_history;
mod infinite_history;
mod markovian;
mod non_markovian;
mod with_memory;

use super::descriptor::Descriptor;
use crate::equation::equation_table;

equation_table! {
    /// Which memory term the equation has.
    pub enum SseEquation {
        /// `M0 = ½ c₋ V ψ0` for a white bath. With any bath, its mean obeys Lindblad's equation.
        Markovian => markovian,
        /// `M0 = ∫₀ᵗ c⁻(τ) G1(τ) V ψ0(t - τ) dτ`.
        NonMarkovian => non_markovian,
        /// `M0 = Λ⁻(t) ψ0`.
        FiniteHistory => finite_history,
        /// `M0 = Λ⁻(∞) ψ0`.
        InfiniteHistory => infinite_history,
    }
}
