//! A driven level without nuclei beside the modes. That is one particle, so its density matrix can
//! be taken through the steps without sampling.

use holstein_numerics::Matrix;
use holstein_physics::Problem;
use num_complex::Complex64;

use super::held::Spot;
use super::stand_in::StandIn;

impl StandIn {
    /// The time and the level's charge after each step from t = 0 on. The `problem` has no nuclei.
    pub fn charges_in_time(&self, problem: &Problem) -> Vec<(f64, f64)> {
        let (modes, size) = (&self.modes, self.modes.count() + 1);
        let length = modes.step * self.metal.epsilon;
        let first = -(problem.times.settling() / length).round() as i64;
        let ends: Vec<f64> = (first + 1..=(problem.times.end() / length + 1e-6) as i64)
            .map(|k| k as f64 * length)
            .collect();
        let spots: Vec<Spot> = ends
            .iter()
            .map(|end| Spot::new(problem, &self.metal, &[], end - length / 2.0, None))
            .collect();
        let shifts = self.far_bands(spots.iter().map(|spot| spot.level.value));
        // The level comes first, and then the modes.
        let beside_level = |of_level: f64, of_modes: &dyn Fn(usize, usize) -> Complex64| {
            Matrix::from_fn(size, size, |a, b| match (a, b) {
                (0, 0) => of_level.into(),
                (0, _) | (_, 0) => Complex64::ZERO,
                _ => of_modes(a - 1, b - 1),
            })
        };
        let renewal = beside_level(1.0, &|a, b| modes.unitary[(a, b)]);
        let newcomer =
            beside_level(0.0, &|a, b| modes.unitary[(a, size)] * modes.unitary[(b, size)].conj());
        let mut density =
            beside_level(problem.initial.level.index() as f64, &|a, b| modes.filling[(a, b)]);
        let step = |((end, spot), [of_0, of_1]): ((f64, Spot), [f64; 2])| {
            let (level, coupling) = (spot.level.value, spot.coupling.value);
            let half =
                Complex64::cis(-(level + coupling.powi(2) * (of_1 - of_0)) * modes.step / 2.0);
            let (sin, cos) = modes.angle(coupling).sin_cos();
            let rotation = Matrix::from_fn(size, size, |a, b| match (a, b) {
                (0, 0) => cos * half * half,
                (0, 1) | (1, 0) => -Complex64::I * sin * half,
                (1, 1) => cos.into(),
                _ => f64::from(a == b).into(),
            });
            let whole = renewal.times(&rotation);
            let kept = whole.times(&density).times(&whole.adjoint());
            density = Matrix::from_fn(size, size, |a, b| kept[(a, b)] + newcomer[(a, b)]);
            (end, density[(0, 0)].re)
        };
        ends.into_iter().zip(spots).zip(shifts).map(step).filter(|(end, _)| *end >= 0.0).collect()
    }
}
