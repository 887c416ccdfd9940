//! Whether the leads' couplings have one shape, `λ_l V_l(x) = w_l λ V(x)`.

use holstein_numerics::largest;
use holstein_physics::{Bath, Field, Invalid, Lead, Problem, lattice};

/// Two couplings have one shape if no more than this share of the stronger one is left over.
const SAME_SHAPE: f64 = 1e-9;
/// They are compared at about so many points, whatever the size of the space.
const POINTS: f64 = 4096.0;

pub(super) struct Shape {
    /// This is `λ V` of the lead that couples most strongly.
    pub coupling: Field,
    /// There is a w for each lead.
    pub weights: Vec<f64>,
}

impl Shape {
    /// The `problem` must be bound.
    pub fn of(problem: &Problem) -> Result<Self, Invalid> {
        let leads = problem.metals();
        let of_lead = |lead: &Lead| lead.coupling.times(lead.lambda);
        if let [only] = &leads[..] {
            return Ok(Self { coupling: of_lead(only), weights: vec![1.0] });
        }
        let columns = places(problem)?;
        let columns: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();
        let times = moments(problem);
        check_shifts(&leads, &times)?;
        let over_time =
            |lead| times.iter().flat_map(|&time| of_lead(lead).at(time).values(&columns)).collect();
        let couplings: Vec<Vec<f64>> = leads.iter().map(over_time).collect();
        let overlap = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let size = |&lead: &usize| overlap(&couplings[lead], &couplings[lead]);
        let strongest = (0..leads.len()).max_by(|a, b| size(a).total_cmp(&size(b)));
        let strongest = strongest.expect("a problem has a metal");
        let (shape, norm) = (&couplings[strongest], size(&strongest));

        let weight_of = |(lead, coupling): (&Lead, &Vec<f64>)| {
            // With no coupling at all, any weights will do.
            let weight = if norm > 0.0 { overlap(coupling, shape) / norm } else { 1.0 };
            let left_over = coupling.iter().zip(shape).map(|(v, of)| (v - weight * of).powi(2));
            if left_over.sum::<f64>() > SAME_SHAPE.powi(2) * norm {
                let complaint = format!(
                    "must be a multiple of the coupling of `{}`, since the leads share one set of \
                     modes; for couplings of different shapes, use `heom`",
                    leads[strongest].name
                );
                return Err(lead.blame(Invalid::new("model.coupling", complaint)));
            }
            Ok(weight)
        };
        let weights = leads.iter().zip(&couplings).map(weight_of).collect::<Result<_, _>>()?;
        Ok(Self { coupling: of_lead(&leads[strongest]), weights })
    }
}

/// The times at which the leads are compared.
fn moments(problem: &Problem) -> Vec<f64> {
    let samples =
        problem.times.pacing().into_iter().flat_map(|pacing| pacing.samples.iter().step_by(16));
    problem.extreme_moments().into_iter().chain(samples.copied()).collect()
}

/// Refuses leads that move against each other.
fn check_shifts(leads: &[Lead], times: &[f64]) -> Result<(), Invalid> {
    let shifts = |lead: &Lead| -> Vec<f64> {
        let Bath::Band(band) = &lead.bath else { return Vec::new() };
        times.iter().map(|&time| band.shift_at(time)).collect()
    };
    let first = shifts(&leads[0]);
    let is_like_the_first = |lead: &Lead| {
        let size = largest(first.iter().map(|shift| shift.abs()));
        shifts(lead).iter().zip(&first).all(|(own, first)| (own - first).abs() <= SAME_SHAPE * size)
    };
    let Some(other) = leads.iter().find(|lead| !is_like_the_first(lead)) else { return Ok(()) };
    let moving = if first.iter().any(|&shift| shift != 0.0) { &leads[0] } else { other };
    let complaint = "must be the same for all leads, since they share one set of modes in \
                     `embedded`; to switch a bias, use `heom`";
    Err(moving.blame(Invalid::new("bath.shift", complaint)))
}

/// A column for each coordinate, and one for the energy, on which the couplings do not depend.
fn places(problem: &Problem) -> Result<Vec<Vec<f64>>, Invalid> {
    let axes = problem.positions()?;
    let along = POINTS.powf(1.0 / axes.len().max(1) as f64).round() as usize;
    let mut columns = lattice(&axes, along);
    columns.push(vec![0.0; along.pow(axes.len() as u32)]);
    Ok(columns)
}
