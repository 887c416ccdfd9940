//! A band that moves, or whose filling changes.

use crate::{Band, Density, Field};

/// Each is a function of time alone.
#[derive(Clone, Debug, Default)]
pub(crate) struct BandInTime {
    shift: Option<Field>,
    /// So much of the shift is in the band's own energies already.
    shift_taken: f64,
    temperature: Option<Field>,
    mu: Option<Field>,
}

impl BandInTime {
    /// Those that are given, each with its key.
    pub fn fields(&self) -> impl Iterator<Item = (&'static str, &Field)> {
        let all = [("shift", &self.shift), ("kT", &self.temperature), ("mu", &self.mu)];
        all.into_iter().filter_map(|(key, field)| Some((key, field.as_ref()?)))
    }
}

impl Band {
    /// The same band, which moves up together with its Fermi level by a
    /// [function of time](Field::in_time). This is how a bias is switched.
    pub fn with_shift(mut self, shift: Field) -> Self {
        self.in_time.shift = Some(shift);
        self
    }

    /// The same band, with kT as a [function of time](Field::in_time).
    pub fn with_temperature(mut self, temperature: Field) -> Self {
        self.temperature = temperature.value_at(0.0);
        self.in_time.temperature = Some(temperature);
        self
    }

    /// The same band, within which μ moves as a [function of time](Field::in_time).
    pub fn with_fermi_level(mut self, mu: Field) -> Self {
        self.mu = mu.value_at(0.0);
        self.in_time.mu = Some(mu);
        self
    }

    #[doc(hidden)]
    pub fn has_shift(&self) -> bool {
        self.in_time.shift.is_some()
    }

    /// How far it lies above its own energies at one `time`.
    #[doc(hidden)]
    pub fn shift_at(&self, time: f64) -> f64 {
        let BandInTime { shift, shift_taken, .. } = &self.in_time;
        shift.as_ref().map_or(0.0, |shift| shift.value_at(time) - shift_taken)
    }

    /// The band where it is, with the kT and μ of one `time`.
    #[doc(hidden)]
    pub fn filled_at(&self, time: f64) -> Self {
        let BandInTime { temperature, mu, .. } = &self.in_time;
        Self {
            temperature: temperature.as_ref().map_or(self.temperature, |own| own.value_at(time)),
            mu: self.mu + mu.as_ref().map_or(0.0, |mu| mu.value_at(time) - mu.value_at(0.0)),
            in_time: BandInTime { temperature: None, mu: None, ..self.in_time.clone() },
            ..self.clone()
        }
    }

    /// Gives the shift at t = 0, which the caller must put into the band's own energies.
    pub(crate) fn take_initial_shift(&mut self) -> f64 {
        let shift = self.shift_at(0.0);
        self.in_time.shift_taken += shift;
        shift
    }

    /// Raises all its energies.
    pub(crate) fn raise(&mut self, shift: f64) {
        self.mu += shift;
        self.edges = self.edges.map(|edges| edges.map(|edge| edge + shift));
        match &mut self.density {
            Density::Flat => {}
            Density::Lorentzian { center, .. } => *center += shift,
            Density::Custom(field) => *field = field.moved(shift),
        }
    }
}
