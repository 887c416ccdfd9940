//! The solutions at some energies, and what they foretell of those in between.

use holstein_numerics::Interpolant;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::resolvent::Sample;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Samples {
    all: Vec<Sample>,
    /// It follows from them.
    #[serde(skip)]
    interpolant: Interpolant,
    #[serde(skip)]
    interpolated: usize,
}

impl Samples {
    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn copy(&self) -> Self {
        Self { all: self.all.clone(), ..Self::default() }
    }

    pub fn add(&mut self, sample: Sample) {
        self.all.push(sample);
    }

    pub fn interpolant(&mut self) -> &Interpolant {
        for sample in &self.all[self.interpolated..] {
            self.interpolant.add(sample.energy, &sample.fingerprint);
        }
        self.interpolated = self.all.len();
        &self.interpolant
    }

    /// The unknowns that they foretell at an `energy`. There are none without samples.
    pub fn guess(&mut self, energy: f64) -> Vec<Complex64> {
        let shares = self.interpolant().shares(energy);
        let mut sum = vec![Complex64::ZERO; self.all.first().map_or(0, |own| own.unknowns.len())];
        for (share, sample) in shares.iter().zip(&self.all).filter(|(share, _)| share.is_finite()) {
            sum.iter_mut().zip(&sample.unknowns).for_each(|(sum, entry)| *sum += share * entry);
        }
        sum
    }

    /// The response that they foretell there.
    pub fn response(&mut self, energy: f64) -> Complex64 {
        let shares = self.interpolant().shares(energy);
        self.sum_of_responses(&shares)
    }

    /// Its residue at one of the interpolant's poles.
    pub fn residue(&mut self, pole: Complex64) -> Complex64 {
        let shares = self.interpolant().shares_of_residue(pole);
        self.sum_of_responses(&shares)
    }

    fn sum_of_responses(&self, shares: &[Complex64]) -> Complex64 {
        shares.iter().zip(&self.all).map(|(share, sample)| share * sample.response).sum()
    }

    /// The energy that has as many of them on either side.
    pub fn median(&self) -> f64 {
        let mut energies = Vec::from_iter(self.all.iter().map(|own| own.energy));
        energies.sort_by(f64::total_cmp);
        energies[energies.len() / 2]
    }

    /// Those up to an `energy`, and those from it on.
    pub fn split_at(self, energy: f64) -> [Self; 2] {
        let shared = self.all.iter().find(|own| own.energy == energy).cloned();
        let (below, mut above): (Vec<_>, Vec<_>) =
            self.all.into_iter().partition(|own| own.energy <= energy);
        above.extend(shared);
        [below, above].map(|all| Self { all, ..Self::default() })
    }
}
