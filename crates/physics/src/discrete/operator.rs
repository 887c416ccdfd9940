//! Hermitian operators that keep the level.

use holstein_numerics::Matrix;
use num_complex::Complex64;

use super::{Mesh, System};
use crate::{Invalid, Observable, Quantity};

/// A sum of a function of position, a function of momentum and a projector.
#[derive(Clone, Debug, Default)]
pub struct Operator {
    /// For each level, the value at each point.
    pub position: [Option<Vec<f64>>; 2],
    /// The value at each Fourier component, on both levels.
    pub momentum: Option<Vec<f64>>,
    pub projector: Option<Projector>,
}

/// The projector on some orthonormal states of one axis, whatever the other coordinates are.
#[derive(Clone, Debug)]
pub struct Projector {
    pub levels: [bool; 2],
    pub axis: usize,
    pub states: Vec<Vec<f64>>,
}

impl Projector {
    /// The first point of each line along the axis, and the distance between a line's points.
    pub fn lines(&self, mesh: &Mesh) -> (Vec<usize>, usize) {
        let starts = mesh.along(self.axis, |index| index == 0);
        ((0..mesh.points()).filter(|&point| starts[point]).collect(), mesh.stride(self.axis))
    }
}

impl Operator {
    pub fn of_position(values: Vec<f64>) -> Self {
        Self { position: [Some(values.clone()), Some(values)], ..Self::default() }
    }

    pub fn of_momentum(values: Vec<f64>) -> Self {
        Self { momentum: Some(values), ..Self::default() }
    }

    pub fn energy(system: &System) -> Self {
        Self {
            position: system.potentials.clone().map(Some),
            ..Self::of_momentum(system.kinetic.clone())
        }
    }

    pub(crate) fn check(system: &System, observable: &Observable) -> Result<(), Invalid> {
        let (setting, axes) = (format!("observables.{}", observable.name), &system.mesh.axes);
        let has_axis = |axis: usize, coordinates: usize| {
            Invalid::unless(axis < axes.len() && coordinates == axes.len(), &setting, || {
                format!("does not fit a space of {} axes", axes.len())
            })
        };
        match &observable.quantity {
            Quantity::Function(field, _) => system.mesh.sample(field, &setting).map(drop),
            Quantity::Position(axis) | Quantity::Momentum(axis) => has_axis(*axis, axes.len()),
            Quantity::Vibration { n, axis, through, .. } => {
                has_axis(*axis, through.len())?;
                let states = system.size().min(axes[*axis].points);
                Invalid::unless(*n < states, &setting, || {
                    format!("asks for state {n}, but the space has only {states}; enlarge it")
                })
            }
            _ => Ok(()),
        }
    }

    /// The operator of an observable; `None` for those that solvers work out in their own way.
    pub fn new(system: &System, observable: &Observable) -> Result<Option<Self>, Invalid> {
        let mesh = &system.mesh;
        Ok(Some(match &observable.quantity {
            Quantity::Position(axis) => Self::of_position(mesh.columns()[*axis].to_vec()),
            Quantity::Momentum(axis) => {
                // The Nyquist component has no direction.
                let nyquist = mesh.along(*axis, |index| 2 * index == mesh.axes[*axis].points);
                let momentum =
                    |(k, skip): (f64, bool)| if skip { 0.0 } else { system.model.epsilon * k };
                Self::of_momentum(
                    mesh.wave_numbers(*axis).into_iter().zip(nyquist).map(momentum).collect(),
                )
            }
            Quantity::Kinetic => Self::of_momentum(system.kinetic.clone()),
            Quantity::Energy => Self::energy(system),
            Quantity::Function(field, level) => {
                let mut operator = Self::of_position(field.values(&mesh.columns()));
                if let Some(level) = level {
                    operator.position[1 - level.index()] = None;
                }
                operator
            }
            Quantity::Vibration { level, n, axis, through } => {
                let cut = (mesh.axes.len() > 1).then(|| system.cut(*axis, through)).transpose()?;
                let eigenstates = cut.as_ref().unwrap_or(system).eigenstates(level.index())?;
                let states = vec![eigenstates.vectors.column(*n).to_vec()];
                let levels = [0, 1].map(|k| k == level.index());
                Self {
                    projector: Some(Projector { levels, axis: *axis, states }),
                    ..Self::default()
                }
            }
            Quantity::Population(_) | Quantity::Norm | Quantity::Absorbed(_) | Quantity::Flux => {
                return Ok(None);
            }
        }))
    }

    /// The matrix between the real columns of `states`, on one level.
    pub fn matrix(&self, mesh: &Mesh, level: usize, states: &Matrix) -> Matrix<Complex64> {
        let (points, count) = (states.rows(), states.columns());
        let as_complex = |state: usize| states.column(state).iter().map(Complex64::from).collect();
        let mut images = vec![vec![Complex64::ZERO; points]; count];
        if let Some(factors) = &self.momentum {
            images = (0..count).map(as_complex).collect();
            mesh.filter(&factors.iter().map(Complex64::from).collect::<Vec<_>>(), &mut images);
        }
        if let Some(values) = &self.position[level] {
            for (state, image) in images.iter_mut().enumerate() {
                (0..points).for_each(|n| image[n] += values[n] * states[(n, state)]);
            }
        }
        if let Some(projector) = self.projector.as_ref().filter(|projector| projector.levels[level])
        {
            let (starts, stride) = projector.lines(mesh);
            for (state, image) in images.iter_mut().enumerate() {
                for (&start, onto) in
                    starts.iter().flat_map(|s| projector.states.iter().map(move |v| (s, v)))
                {
                    let line = || onto.iter().zip((start..).step_by(stride));
                    let overlap: f64 = line().map(|(value, n)| value * states[(n, state)]).sum();
                    line().for_each(|(value, n)| image[n] += overlap * value);
                }
            }
        }
        let project = |part: fn(Complex64) -> f64| {
            states.transposed_times(&Matrix::from_fn(points, count, |n, state| {
                part(images[state][n])
            }))
        };
        let (re, im) = (project(|z| z.re), project(|z| z.im));
        let size =
            |matrix: &Matrix| holstein_numerics::largest(matrix.entries().iter().map(|v| v.abs()));
        // Dropping an imaginary part that is only rounding noise halves the cost of a product.
        let imaginary = f64::from(size(&im) > 1e-12 * size(&re));
        Matrix::from_fn(count, count, |a, b| Complex64::new(re[(a, b)], imaginary * im[(a, b)]))
    }
}
