//! The error for a problem that cannot be solved as it is given.

/// A setting that cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{setting}: {message}")]
#[non_exhaustive]
pub struct Invalid {
    /// The setting, named as in a pipeline file: `model.u0`, `space.points`.
    pub setting: String,
    /// What is wrong and how to mend it.
    pub message: String,
    /// The bytes that are needed, if all that is wrong is that this machine has fewer.
    #[doc(hidden)]
    pub memory_needed: Option<f64>,
}

impl Invalid {
    /// The same complaint, about one `time` of a run.
    pub(crate) fn at_time(self, time: f64) -> Self {
        Self { message: format!("at t = {time:.4e}, {}", self.message), ..self }
    }

    /// Blames `setting`.
    pub fn new(setting: impl Into<String>, message: impl Into<String>) -> Self {
        Self { setting: setting.into(), message: message.into(), memory_needed: None }
    }

    /// Fails unless `holds`.
    pub fn unless(
        holds: bool,
        setting: &str,
        message: impl FnOnce() -> String,
    ) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::new(setting, message())) }
    }

    pub(crate) fn unless_positive(setting: &str, value: f64) -> Result<(), Self> {
        Self::unless(value > 0.0 && value.is_finite(), setting, || {
            format!("must be greater than 0, but is {value}")
        })
    }

    pub(crate) fn unless_non_negative(setting: &str, value: f64) -> Result<(), Self> {
        Self::unless(value >= 0.0, setting, || format!("must be 0 or more, but is {value}"))
    }

    pub(crate) fn unless_ordered(block: &str, min: f64, max: f64) -> Result<(), Self> {
        Self::unless(min < max && (max - min).is_finite(), &format!("{block}.max"), || {
            format!("must be greater than `min`, but {max} is not above {min}")
        })
    }
}
