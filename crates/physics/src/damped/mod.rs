//! The checks and the defaults of a problem's [`Damping`].

mod well;

use crate::discrete::DampedAxis;
use crate::{Bath, Damping, Invalid, Problem};
use well::frequency_of_well;

impl Problem {
    pub(crate) fn check_damping(&self, damping: &Damping) -> Result<(), Invalid> {
        let (axis, axes) = (damping.axis, self.space.coordinates().len());
        let setting = |key| damping.setting(&self.space, key);
        Invalid::unless(axis < axes, "damping", || match axes {
            0 => "acts on the nuclei, and without a `space` there are none; remove it".into(),
            _ => format!("is for axis {axis}, and the space has only {axes}"),
        })?;
        let alike = self.damping().iter().filter(|other| other.axis == axis);
        Invalid::unless(alike.count() == 1, "damping", || {
            format!("is given twice for axis {axis}; add the rates")
        })?;
        Invalid::unless(!damping.rate.is_driven(), &setting("rate"), || {
            "may not depend on time; remove `t`".into()
        })?;
        let sizes = [
            ("rate", damping.constant_rate()),
            ("kT", damping.temperature),
            ("frequency", damping.frequency),
        ];
        for (key, size) in sizes {
            let size = size.unwrap_or(0.0);
            Invalid::unless(size >= 0.0 && size.is_finite(), &setting(key), || {
                format!("must be a finite number, 0 or more, but is {size}")
            })?;
        }
        self.temperature_of(damping).map(drop)
    }

    /// Finds a place among the `columns` at which a damping has no rate, or a negative one.
    pub(crate) fn check_rates_of_damping(&self, columns: &[&[f64]]) -> Result<(), Invalid> {
        self.damping().iter().try_for_each(|damping| {
            let setting = damping.setting(&self.space, "rate");
            damping.rate.finite_values(&setting, &self.space.coordinates(), columns)?;
            let is_positive = damping.rates(columns).iter().all(|&rate| rate >= 0.0);
            Invalid::unless(is_positive, &setting, || {
                "is negative in places; it must be 0 or more".into()
            })
        })
    }

    /// Refuses a damping that only classical nuclei can have.
    pub(crate) fn check_quantum_damping(&self) -> Result<(), Invalid> {
        if self.is_damped() { DampedAxis::all_of(&self.bound()?).map(drop) } else { Ok(()) }
    }

    fn temperature_of(&self, damping: &Damping) -> Result<f64, Invalid> {
        let of_metals = || self.bands().map(|band| band.temperature);
        let reason = match (damping.temperature, of_metals().next()) {
            (Some(given), _) => return Ok(given),
            _ if matches!(self.bath, Bath::White(_)) => "a white bath has no temperature",
            _ if self.drives().iter().any(|(setting, _)| setting.ends_with(".kT")) => {
                "the metal's depends on time"
            }
            (None, Some(first)) if of_metals().any(|other| other != first) => {
                "the leads differ in theirs"
            }
            (None, Some(first)) if first.is_finite() => return Ok(first),
            (None, _) => "the metal's is infinite",
        };
        let message = format!("is needed, since {reason}; give that of the phonons or the solvent");
        Err(Invalid::new(damping.setting(&self.space, "kT"), message))
    }

    /// A `damping` with its defaults filled in, as far as there are any. The model must be bound.
    pub(crate) fn bound_damping(&self, damping: &Damping) -> Result<Damping, Invalid> {
        let axes = self.space.coordinates();
        Ok(Damping {
            axis: damping.axis,
            rate: damping.rate.bound_to(
                &damping.setting(&self.space, "rate"),
                &axes,
                axes.len(),
            )?,
            temperature: Some(self.temperature_of(damping)?),
            frequency: damping.frequency.or_else(|| frequency_of_well(self, damping.axis)),
        })
    }
}
