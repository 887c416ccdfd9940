//! The electrons of surface hopping: a Slater determinant of orbitals, and the eigenstate that each occupies.
//!
//! Let S be the rows of the amplitudes c that belong to the occupied states. The determinant in which electron j
//! has moved to the state m has the amplitude `X = (c S⁻¹)_mj`, relative to the present one. So one solve gives
//! every rate.

use holstein_numerics::{
    Arrowhead, ArrowheadStates, Matrix, SplitMatrix, dot, length, orthonormalised, solution,
};
use num_complex::Complex64;

use super::finite_metal::Orbitals;
use crate::random::{Lottery, Stream};

/// Decoherence may make the orbitals overlap by so much before they are made orthonormal again.
const MOST_OVERLAP: f64 = 1e-3;

pub(super) struct Determinant {
    pub orbitals: Orbitals,
    /// The state of each electron.
    pub occupied: Vec<usize>,
    empty: Vec<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Hop {
    pub electron: usize,
    pub to: usize,
}

impl Determinant {
    fn new(orbitals: Orbitals, occupied: Vec<usize>) -> Self {
        let empty =
            (0..orbitals.states.heads.len()).filter(|state| !occupied.contains(state)).collect();
        Self { orbitals, occupied, empty }
    }

    /// Each electron is in an eigenstate.
    pub fn of_states(states: ArrowheadStates, occupied: Vec<usize>) -> Self {
        Self::new(
            Orbitals::new(states, occupied.len(), |state, electron| {
                f64::from(state == occupied[electron])
            }),
            occupied,
        )
    }

    /// Each electron is on one of these `rows` of the matrix. The occupied states are drawn with the probability
    /// `|det S|²`, one after another, and each electron gets the orbital that is closest to its state.
    pub fn of_sites(
        matrix: &Arrowhead,
        states: ArrowheadStates,
        rows: &[usize],
        stream: &mut Stream,
    ) -> Self {
        let of_state =
            |state: usize| rows.iter().map(|&row| matrix.component(&states, row, state)).collect();
        let mut left: Vec<Vec<f64>> = (0..matrix.size()).map(of_state).collect();
        let (mut occupied, mut columns) = (Vec::new(), Vec::new());
        for _ in rows {
            let state = Lottery::new(left.iter().map(|row| dot(row, row))).draw(stream);
            let size = length(&left[state]);
            let direction: Vec<f64> = left[state].iter().map(|part| part / size).collect();
            let column: Vec<f64> = left.iter().map(|row| dot(row, &direction)).collect();
            for (row, amplitude) in left.iter_mut().zip(&column) {
                row.iter_mut().zip(&direction).for_each(|(part, along)| *part -= amplitude * along);
            }
            occupied.push(state);
            columns.push(column);
        }
        Self::new(
            Orbitals::new(states, rows.len(), |state, electron| columns[electron][state]),
            occupied,
        )
    }

    pub fn take(&mut self, Hop { electron, to }: Hop) {
        let from = std::mem::replace(&mut self.occupied[electron], to);
        self.empty.iter_mut().filter(|state| **state == to).for_each(|state| *state = from);
    }

    /// Of the occupied ones among these `states`.
    pub fn energy(&self, states: &ArrowheadStates) -> f64 {
        self.occupied.iter().map(|&state| states.energy(state)).sum()
    }

    /// The derivatives of that energy with respect to h and to `λV`.
    pub fn charge_and_bond(&self) -> [f64; 2] {
        let slope = |of_corner, of_edge| {
            self.occupied
                .iter()
                .map(|&state| self.orbitals.states.slope_between([state; 2], of_corner, of_edge))
                .sum()
        };
        [slope(1.0, 0.0), slope(0.0, 1.0)]
    }

    /// From the density matrix whose diagonal is the occupied states, and whose coherences are the orbitals'.
    pub fn measured_charge(&self) -> f64 {
        let (heads, occupations) = (&self.orbitals.states.heads, self.orbitals.occupations());
        let diagonal: f64 =
            heads.iter().zip(occupations).map(|(head, filled)| head * head * filled).sum();
        self.charge_and_bond()[0] + self.orbitals.charge_and_bond()[0] - diagonal
    }

    /// At least the sum of the probabilities of [`Self::hops`]. It needs no solve.
    pub fn bound_on_hopping(&self) -> f64 {
        let occupations = self.orbitals.occupations();
        // These are the squared sines of the angles between the two determinants, and X has their tangents.
        let strayed: f64 = self.empty.iter().map(|&state| occupations[state]).sum();
        let squared_ratios = strayed / (1.0 - 10.0 * MOST_OVERLAP - strayed).max(1e-300);
        let columns = self.occupied.iter().map(|&state| self.orbitals.overlaps.column(state));
        let turned: f64 = columns
            .map(|column| self.empty.iter().map(|&state| column[state].powi(2)).sum::<f64>())
            .sum();
        2.0 * (squared_ratios * turned).sqrt() + turned
    }

    /// The probability of each hop while the states turn by the orbitals' overlaps. For a small turn it is the rate
    /// `-2 Re X v·d` times the step. The rest makes it exact for any turn of two states.
    pub fn hops(&self) -> impl Iterator<Item = (Hop, f64)> {
        let Orbitals { amplitudes, overlaps, .. } = &self.orbitals;
        let turned_rows = |states: &[usize]| {
            Matrix::from_fn(self.occupied.len(), states.len(), |electron, k| {
                amplitudes.get(states[k], electron)
            })
        };
        let ratios = solution(&turned_rows(&self.occupied), turned_rows(&self.empty));
        let pairs = self
            .empty
            .iter()
            .enumerate()
            .flat_map(|empty| self.occupied.iter().enumerate().map(move |own| (empty, own)));
        pairs.map(move |((k, &to), (electron, &from))| {
            let (ratio, turn) = (ratios[(electron, k)], overlaps[(to, from)]);
            let gain =
                turn * (2.0 * ratio.re * overlaps[(to, to)] + turn * (1.0 - ratio.norm_sqr()));
            (Hop { electron, to }, gain.max(0.0))
        })
    }

    /// Damps each orbital's other components by `exp(-damping |ΔE|)`, and gives the weight to its own state.
    pub fn decohere(&mut self, damping: f64) {
        let Orbitals { states, amplitudes, .. } = &mut self.orbitals;
        let size = states.heads.len();
        let between: Vec<f64> = (1..size)
            .map(|state| (damping * (states.energy(state - 1) - states.energy(state))).exp())
            .collect();
        let [re, im] = amplitudes.planes_mut();
        for ((re, im), &own) in
            re.chunks_exact_mut(size).zip(im.chunks_exact_mut(size)).zip(&self.occupied)
        {
            let mut damp = |factor: f64, (state, step): (usize, f64)| {
                // The floor keeps slow subnormal numbers out.
                let factor = (factor * step).max(1e-30);
                (re[state], im[state]) = (factor * re[state], factor * im[state]);
                factor
            };
            (own + 1..size).map(|state| (state, between[state - 1])).fold(1.0, &mut damp);
            (0..own).rev().map(|state| (state, between[state])).fold(1.0, &mut damp);
            let phase = im[own].atan2(re[own]);
            (re[own], im[own]) = (0.0, 0.0);
            let amplitude =
                Complex64::from_polar((1.0 - dot(re, re) - dot(im, im)).max(0.0).sqrt(), phase);
            (re[own], im[own]) = (amplitude.re, amplitude.im);
        }
        if overlap(amplitudes) > MOST_OVERLAP {
            let electrons = self.occupied.len();
            let mended = orthonormalised(&Matrix::from_fn(size, electrons, |state, electron| {
                amplitudes.get(state, electron)
            }));
            *amplitudes =
                SplitMatrix::from_fn(size, electrons, |state, electron| mended[(state, electron)]);
        }
    }
}

/// About the norm of `c†c - 1`, from its effect on one vector with scattered signs.
fn overlap(amplitudes: &SplitMatrix) -> f64 {
    let ([re, im], size) = (amplitudes.planes(), amplitudes.shape()[0]);
    let probe = |electron: usize| {
        if (electron as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 63 == 0 { 1.0 } else { -1.0 }
    };
    let columns = || re.chunks_exact(size).zip(im.chunks_exact(size)).enumerate();
    let (mut sum_re, mut sum_im) = (vec![0.0; size], vec![0.0; size]);
    for (electron, (re, im)) in columns() {
        for (sum, column) in [(&mut sum_re, re), (&mut sum_im, im)] {
            sum.iter_mut().zip(column).for_each(|(sum, part)| *sum += probe(electron) * part);
        }
    }
    let misfit = |(electron, (re, im)): (usize, (&[f64], &[f64]))| {
        Complex64::new(
            dot(re, &sum_re) + dot(im, &sum_im) - probe(electron),
            dot(re, &sum_im) - dot(im, &sum_re),
        )
        .norm_sqr()
    };
    columns().map(misfit).sum::<f64>().sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Purpose;

    /// By Laplace's expansion.
    fn determinant_of(amplitudes: &SplitMatrix, rows: &[usize]) -> Complex64 {
        let term = |k: usize| {
            let minor = determinant_of(amplitudes, &[&rows[..k], &rows[k + 1..]].concat());
            (-1f64).powi((rows.len() - 1 - k) as i32)
                * amplitudes.get(rows[k], rows.len() - 1)
                * minor
        };
        if rows.is_empty() { Complex64::ONE } else { (0..rows.len()).map(term).sum() }
    }

    fn mixed_up(seed: u64, edge: f64) -> (Arrowhead, Determinant) {
        let matrix = Arrowhead::new(
            vec![-1.0, -0.6, -0.1, 0.2, 0.7, 0.9, 1.5],
            vec![0.3, 0.5, 0.4, 0.6, 0.2, 0.5, 0.4],
        );
        let states = matrix.states(0.1, edge, &ArrowheadStates::default());
        let mut determinant = Determinant::of_sites(
            &matrix,
            states,
            &[1, 2, 3, 5],
            &mut Stream::new(seed, Purpose::Choices, 0),
        );
        determinant.orbitals.evolve(1.3);
        (matrix, determinant)
    }

    #[test]
    fn the_rates_are_those_of_the_determinants_and_within_their_bound() {
        let (step, of_corner, of_edge) = (1e-6, 0.7, -0.4);
        for (seed, edge) in (0..10).flat_map(|seed| [(seed, 0.6), (seed, 0.1)]) {
            let (matrix, mut determinant) = mixed_up(seed, edge);
            let states = determinant.orbitals.states.clone();
            let next = matrix.states(0.1 + step * of_corner, edge + step * of_edge, &states);
            matrix.overlaps(&next, &states, &mut determinant.orbitals.overlaps);
            let (amplitudes, mut total) = (&determinant.orbitals.amplitudes, 0.0);
            for (Hop { electron, to }, probability) in determinant.hops() {
                let (from, mut after) =
                    (determinant.occupied[electron], determinant.occupied.clone());
                after[electron] = to;
                let ratio = determinant_of(amplitudes, &after)
                    / determinant_of(amplitudes, &determinant.occupied);
                let moved =
                    |row| matrix.component(&states, row, to) * matrix.component(&next, row, from);
                let rate = (-2.0 * ratio.re * (0..8).map(moved).sum::<f64>() / step).max(0.0);
                assert!(
                    (probability / step - rate).abs() < 1e-3 * (1.0 + rate),
                    "{seed} {electron} {to}"
                );
                total += probability;
            }
            assert!(total > 1e-3 * step && total <= determinant.bound_on_hopping());
        }
    }

    #[test]
    fn decoherence_damps_at_its_rate_and_keeps_occupations_below_one() {
        let (_, mut determinant) = mixed_up(1, 0.6);
        for _ in 0..300 {
            determinant.decohere(0.1);
            assert!(
                determinant
                    .orbitals
                    .occupations()
                    .iter()
                    .all(|&filled| filled < 1.0 + 2.0 * MOST_OVERLAP)
            );
        }
        let occupations = determinant.orbitals.occupations();
        assert!(determinant.occupied.iter().all(|&state| occupations[state] > 0.999));
        let states = determinant.orbitals.states;
        let gap = states.energy(5) - states.energy(2);
        let orbitals =
            Orbitals::new(states, 1, |state, _| [0.0, 0.0, 0.8, 0.0, 0.0, 0.6, 0.0, 0.0][state]);
        let mut single = Determinant::new(orbitals, vec![2]);
        single.decohere(0.3);
        assert!((single.orbitals.amplitudes.get(5, 0).re - 0.6 * (-0.3 * gap).exp()).abs() < 1e-12);
    }
}
