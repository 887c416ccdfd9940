//! With two levels and white baths alone, a current is the mean of an operator: the local rate of
//! arriving less that of leaving.

use holstein_physics::Invalid;
use holstein_physics::discrete::{
    ByDirection, ByReservoir, DrivenOperator, Measured, Metal, OpenSystem, Operator, ReservoirId,
    Separated,
};

pub(super) struct WhiteCurrent<'a> {
    system: &'a OpenSystem,
    /// What each reservoir's hops add to it, where V is 1.
    rates: ByReservoir<ByDirection<f64>>,
}

impl<'a> WhiteCurrent<'a> {
    /// There is none unless such a current is to be `measured`.
    pub fn of(system: &'a OpenSystem, measured: &Measured<Operator>) -> Option<Self> {
        let weight = |reservoir: ReservoirId| {
            let Measured::Current(lead) = measured else {
                return matches!(measured, Measured::Flux).then_some(-1.0);
            };
            Some(f64::from(reservoir == *lead))
        };
        let rates = system.reservoirs.ids().map(|reservoir| {
            let Metal::White(white) = &system.reservoirs[reservoir].metal else { return None };
            let (weight, rates) =
                (weight(reservoir)?, white.lindblad_rates(system.strength(reservoir)));
            Some(ByDirection::new(|direction| weight * direction.sign() * rates[direction]))
        });
        let rates =
            rates.collect::<Option<_>>().filter(|_| system.molecule.electrons.orbitals() == 1)?;
        Some(Self { system, rates })
    }

    /// That of t = 0.
    pub fn operator(&self) -> Operator {
        let Self { system, rates } = self;
        let mut current = system.molecule.by_sector(|_| vec![0.0; system.molecule.mesh.points()]);
        for &transfer in system.transfers() {
            for (current, v) in current[transfer.from].iter_mut().zip(&system.profiles(transfer)[0])
            {
                *current += rates[transfer.reservoir][transfer.direction] * v * v;
            }
        }
        Operator::by_sector(current)
    }

    /// How it changes with each V that is driven. A refusal blames the observable of this `name`.
    pub fn changes(&self, name: &str) -> Result<Vec<DrivenOperator>, Invalid> {
        let Some(drive) = &self.system.drive else { return Ok(Vec::new()) };
        let driven = drive
            .metals
            .iter()
            .zip(self.rates.iter())
            .filter(|(metal, _)| metal.coupling.is_driven());
        driven
            .map(|(metal, rates)| {
                let (square, setting) =
                    (metal.coupling.times_field(&metal.coupling), format!("observables.{name}"));
                let course =
                    Separated::new(&square, &setting, &drive.problem, &self.system.molecule.mesh)?;
                Ok(DrivenOperator::new(course, |profile| {
                    // An electron arrives on level 0, and leaves from level 1.
                    let on_level = |rate: f64| profile.iter().map(|square| rate * square).collect();
                    Operator::by_sector(rates.into_iter().map(on_level).collect())
                }))
            })
            .collect()
    }
}
