//! Rate equations `dp/dt = W p`, solved by removing one state after another. That needs no
//! subtraction, so probabilities keep their digits however small they are. Grassmann, Taksar and
//! Heyman, Oper. Res. 33, 1107 (1985).

use std::convert::Infallible;

use crate::{Matrix, dominant_eigenvalue, haphazard};

/// It has a part in every way to decay.
fn haphazard_with_zero_sum(size: usize) -> Vec<f64> {
    let mean = (0..size).map(haphazard).sum::<f64>() / size as f64;
    (0..size).map(|n| haphazard(n) - mean).collect()
}

/// A rate equation, factorised.
pub struct RateEquation {
    /// The states in the order of their removal, followed by one state of each closed group.
    order: Vec<usize>,
    /// These are the rates between places in that order, by `(to, from)`, as they were when the
    /// earlier of the two was removed.
    rates: Matrix,
    /// The rate out of each removed state, at that time.
    losses: Vec<f64>,
    stationary: Vec<Vec<f64>>,
}

impl RateEquation {
    /// `rates` are by `(to, from)`, and are not negative. The diagonal is not used.
    pub fn new(rates: &Matrix) -> Self {
        // The states that are kept must be the likeliest, or `solve` would subtract huge numbers.
        let first = Self::reduced(rates, (0..rates.rows()).rev().collect());
        let likelihood =
            |state: usize| first.stationary.iter().map(|group| group[state]).sum::<f64>();
        let mut order = first.order.clone();
        order.sort_by(|&a, &b| likelihood(a).total_cmp(&likelihood(b)));
        Self::reduced(rates, order)
    }

    fn reduced(given: &Matrix, mut order: Vec<usize>) -> Self {
        let size = order.len();
        let mut rates = Matrix::from_fn(size, size, |to, from| given[(order[to], order[from])]);
        let (mut losses, mut removable) = (Vec::new(), size);
        while losses.len() < removable {
            let place = losses.len();
            let loss: f64 = rates.column(place)[place + 1..].iter().sum();
            if loss < 1e-150 {
                // Nothing leads out of it, so it stands for a closed group.
                removable -= 1;
                order.swap(place, removable);
                rates.swap_rows_and_columns(place, removable);
                continue;
            }
            let shares: Vec<f64> =
                rates.column(place)[place + 1..].iter().map(|rate| rate / loss).collect();
            for from in place + 1..size {
                let through = rates[(place, from)];
                if through == 0.0 {
                    continue;
                }
                let onward = rates.column_mut(from)[place + 1..].iter_mut().zip(&shares);
                onward.for_each(|(rate, share)| *rate += through * share);
            }
            losses.push(loss);
        }
        let mut equation = Self { order, rates, losses, stationary: Vec::new() };
        equation.stationary =
            (removable..size).map(|kept| equation.distribution_of(kept)).collect();
        equation
    }

    /// The rate into the state at `place`, from those after it.
    fn inflow(&self, place: usize, by_place: &[f64]) -> f64 {
        (place + 1..by_place.len()).map(|from| self.rates[(place, from)] * by_place[from]).sum()
    }

    fn by_state(&self, by_place: &[f64]) -> Vec<f64> {
        let mut by_state = vec![0.0; by_place.len()];
        self.order.iter().zip(by_place).for_each(|(&state, &value)| by_state[state] = value);
        by_state
    }

    fn distribution_of(&self, kept: usize) -> Vec<f64> {
        let mut p = vec![0.0; self.order.len()];
        p[kept] = 1.0;
        for (place, loss) in self.losses.iter().enumerate().rev() {
            p[place] = self.inflow(place, &p) / loss;
            let total = p.iter().sum::<f64>();
            p.iter_mut().for_each(|p| *p /= total);
        }
        self.by_state(&p)
    }

    /// One stationary distribution for each group of states that nothing leads out of.
    pub fn stationary(&self) -> &[Vec<f64>] {
        &self.stationary
    }

    /// The rate of the slowest decay towards a stationary distribution.
    pub fn slowest_rate(&self) -> f64 {
        let start = haphazard_with_zero_sum(self.order.len());
        let Ok(inverse) =
            dominant_eigenvalue(start, 1e-9, 40, |p| Ok::<_, Infallible>(self.solve(p)));
        -inverse.value.inv().re
    }

    /// A `p` with `W p = slopes` that adds up to zero, as the `slopes` must.
    pub fn solve(&self, slopes: &[f64]) -> Vec<f64> {
        let mut p: Vec<f64> = self.order.iter().map(|&state| slopes[state]).collect();
        for (place, loss) in self.losses.iter().enumerate() {
            let passed = p[place] / loss;
            let later = p.iter_mut().zip(self.rates.column(place)).skip(place + 1);
            later.for_each(|(slope, rate)| *slope += passed * rate);
        }
        p[self.losses.len()..].fill(0.0);
        for (place, loss) in self.losses.iter().enumerate().rev() {
            p[place] = (self.inflow(place, &p) - p[place]) / loss;
        }
        let mut p = self.by_state(&p);
        for (index, group) in self.stationary.iter().enumerate().rev() {
            // The first group also makes up for the states that are in none.
            let own = p.iter().zip(group).filter(|(_, share)| index == 0 || **share > 0.0);
            let excess: f64 = own.map(|(p, _)| p).sum();
            p.iter_mut().zip(group).for_each(|(p, share)| *p -= excess * share);
        }
        p
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ladder_has_boltzmanns_distribution_over_a_hundred_decades() {
        let rate =
            |to: usize, from: usize| f64::from(to == from + 1) + 1e-10 * f64::from(to + 1 == from);
        let equation = RateEquation::new(&Matrix::from_fn(11, 11, rate));
        let [p] = equation.stationary() else { panic!("it is unique") };
        (0..10).for_each(|n| assert!((p[n] / p[n + 1] * 1e10 - 1.0).abs() < 1e-14));
    }

    #[test]
    fn it_inverts_the_rates_and_finds_each_closed_group() {
        let rates = Matrix::from_fn(5, 5, |to, from| ((3 * to + from * from) as f64).sin().powi(2));
        let slopes = [0.3, -1.0, 0.2, 0.9, -0.4];
        let p = RateEquation::new(&rates).solve(&slopes);
        for (n, slope) in slopes.iter().enumerate() {
            let found: f64 = (0..5).map(|m| rates[(n, m)] * p[m] - rates[(m, n)] * p[n]).sum();
            assert!((found - slope).abs() < 1e-13 && p.iter().sum::<f64>().abs() < 1e-13);
        }
        // State 4 leads to the even states and to the odd ones, which do not mix.
        let parted = Matrix::from_fn(5, 5, |to, from| {
            f64::from(to < 4 && (from == 4 || to % 2 == from % 2))
        });
        let mut groups = RateEquation::new(&parted).stationary().to_vec();
        groups.sort_by(|a, b| a[1].total_cmp(&b[1]));
        assert_eq!(groups, [[0.5, 0.0, 0.5, 0.0, 0.0], [0.0, 0.5, 0.0, 0.5, 0.0]]);
    }
}
