//! The units in which a person reads numbers.

use holstein_formula::constant;
use holstein_physics::units::{BASES, CURRENT, Form, NUMBER, Powers, RATE, rewrite};
use serde::{Deserialize, Serialize};

use crate::numbers::{shortened, significant, with_error};

/// It ends a stored headline whose numbers have marks. Those of earlier versions have none.
pub(crate) const HAS_MARKS: char = '\u{fdd3}';

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Unit {
    /// It is in atomic units.
    pub size: f64,
    /// As a pipeline writes it.
    pub formula: String,
    /// As a person reads it.
    pub symbol: String,
}

/// One for each of the [`BASES`]. Without its own, a current counts electrons per unit of time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Units([Option<Unit>; BASES.len()]);

impl Unit {
    pub fn new(formula: &str, size: f64) -> Self {
        let symbols = [
            ("angstrom", "Å"),
            ("microampere", "µA"),
            ("nanoampere", "nA"),
            ("nanowatt", "nW"),
            ("femtowatt", "fW"),
            ("wavenumber", "cm⁻¹"),
            ("^-1", "⁻¹"),
        ];
        let symbol = symbols
            .iter()
            .fold(formula.to_owned(), |text, (word, symbol)| text.replace(word, symbol));
        Self { size, formula: formula.into(), symbol }
    }

    /// Gives a text such as `20 fs`, with the number as `write` gives it.
    pub fn with(&self, value: f64, write: impl FnOnce(f64) -> String) -> String {
        self.after(write(value / self.size), Form::Prose)
    }

    fn after(&self, number: String, form: Form) -> String {
        let (text, times) =
            if form == Form::Prose { (&self.symbol, " ") } else { (&self.formula, "*") };
        match text.strip_prefix("1/") {
            Some(below) if form == Form::Prose => format!("{number} /{below}"),
            Some(below) => format!("{number}/{below}"),
            None => format!("{number}{times}{text}"),
        }
    }
}

/// A product of `factors` with their powers, such as `amu*Å/fs`.
fn product(factors: &[(&str, f64)], times: &str) -> String {
    if let [(only, 1.0)] = factors
        && !only.contains(['+', '-', ' '])
    {
        return (*only).into();
    }
    let raised = |&(text, power): &(&str, f64)| {
        let is_word = text.chars().all(char::is_alphabetic);
        let base = if is_word { text.into() } else { format!("({text})") };
        if power.abs() == 1.0 { base } else { format!("{base}^{}", power.abs()) }
    };
    let above = Vec::from_iter(factors.iter().filter(|own| own.1 > 0.0).map(raised));
    let first = if above.is_empty() { "1".into() } else { above.join(times) };
    factors.iter().filter(|own| own.1 < 0.0).fold(first, |text, own| text + "/" + &raised(own))
}

impl Units {
    /// `given` has a unit for some of the [`BASES`]. The others keep their usual ones.
    pub fn new(mut given: impl FnMut(&str) -> Option<Unit>) -> Self {
        let usual = |base: &str| {
            let name = match base {
                "energy" => "hartree",
                "mass" => "amu",
                "length" => "bohr",
                "time" => "au",
                _ => return None,
            };
            Some(Unit::new(name, constant(name)?))
        };
        Self(BASES.map(|base| given(base).or_else(|| usual(base))))
    }

    pub fn bases(&self) -> impl Iterator<Item = (&'static str, &Unit)> {
        BASES.into_iter().zip(&self.0).filter_map(|(base, unit)| Some((base, unit.as_ref()?)))
    }

    /// There is none for a pure number, or for an unknown dimension.
    pub fn of(&self, mut powers: Powers) -> Option<Unit> {
        let current = BASES.iter().position(|base| *base == "current")?;
        if self.0[current].is_none() {
            powers = powers * (RATE / CURRENT).pow(powers.0[current]);
        }
        if powers == NUMBER || !powers.is_known() {
            return None;
        }
        let all = self.0.iter().zip(powers.0).filter(|(_, power)| *power != 0.0);
        let factors = Vec::from_iter(all.filter_map(|(unit, power)| Some((unit.as_ref()?, power))));
        let texts = |text: fn(&Unit) -> &str| {
            Vec::from_iter(factors.iter().map(|&(unit, power)| (text(unit), power)))
        };
        Some(Unit {
            size: factors.iter().map(|(unit, power)| pxfm::f_pow(unit.size, *power)).product(),
            formula: product(&texts(|unit| &unit.formula), "*"),
            symbol: product(&texts(|unit| &unit.symbol), " "),
        })
    }

    /// The `text` of a number in atomic units, with as many digits in its own unit.
    fn converted(&self, text: &str, powers: Powers, form: Form) -> String {
        let numbers: Option<Vec<f64>> = text.split(" ± ").map(|own| own.parse().ok()).collect();
        let Some((unit, numbers)) = self.of(powers).zip(numbers) else {
            let is_plain = form == Form::Formula || powers.is_known();
            return if is_plain { text.into() } else { format!("{text} a.u.") };
        };
        let (value, mantissa) = (numbers[0] / unit.size, text.split('e').next().unwrap_or(text));
        // The zeros at the end of a long whole number only fill it up.
        let is_filled = mantissa.len() > 6 && !mantissa.contains('.');
        let kept =
            if is_filled { mantissa.trim_end_matches('0').len().max(6) } else { mantissa.len() };
        let mantissa = &mantissa[..kept];
        let digits = mantissa.trim_start_matches(['-', '0', '.']).replace('.', "").len().max(1);
        // 60 fs has been rounded in atomic units, and is not to come back as 59.9999.
        let whole: f64 = mantissa.replace(['-', '.'], "").parse().unwrap_or(f64::INFINITY);
        let shorter = (1..digits.saturating_sub(1)).map(|fewer| significant(value, fewer));
        let mut as_typed = shorter.filter(|own| {
            own.parse().is_ok_and(|own: f64| (own / value - 1.0).abs() <= 0.5 / whole)
        });
        let number = match numbers.get(1) {
            Some(error) => with_error(value, error / unit.size),
            None if let Some(typed) = as_typed.next() => typed,
            None if text.contains('e') || !value.is_finite() => significant(value, digits),
            // Zeros at its end may have been left out.
            None => {
                let rounded =
                    significant(value, if digits < 5 { (digits + 1).max(3) } else { digits });
                rounded
                    .parse()
                    .ok()
                    .filter(|_| !rounded.contains('e'))
                    .map_or(rounded, |own: f64| own.to_string())
            }
        };
        unit.after(number, form)
    }
}

/// A stored `message` as it is read, by someone who has asked for these `units` or for none.
pub(crate) fn shown(message: &str, units: Option<&Units>) -> String {
    rewrite(message.trim_end_matches(HAS_MARKS), |text, powers, form| match units {
        Some(units) => units.converted(text, powers, form),
        None => text.into(),
    })
}

/// A `value` with up to six digits, and its `unit` if it has one.
pub(crate) fn briefly(value: f64, unit: Option<&Unit>) -> String {
    let write = |value: f64| shortened(value).to_string();
    unit.map_or_else(|| write(value), |unit| unit.with(value, write))
}

#[cfg(test)]
mod tests {
    use holstein_physics::units::{ENERGY, MOMENTUM, TIME, UNKNOWN};

    use super::*;

    #[test]
    fn a_message_keeps_its_digits_in_any_units_and_its_text_without_them() {
        let given = [("time", "fs"), ("energy", "wavenumber"), ("length", "angstrom")];
        let unit = |base: &str| {
            let (_, name) = given.iter().find(|own| own.0 == base)?;
            Some(Unit::new(name, constant(name)?))
        };
        let units = Units::new(unit);
        for (message, plain, converted) in [
            (format!("{:.1e}", TIME.to_write(2.6)), "2.6e0", "0.063*fs"),
            (TIME.of(8268.27).to_string(), "8268.27", "200 fs"),
            (TIME.of(2480.48).to_string(), "2480.48", "60 fs"),
            (TIME.of(8268270).to_string(), "8268270", "200000 fs"),
            (ENERGY.of("0.0100 ± 0.0002").to_string(), "0.0100 ± 0.0002", "2195 ± 44 cm⁻¹"),
            (format!("{:.2e}", RATE.to_write(1e-3)), "1.00e-3", "0.0413/fs"),
            (format!("{:.1e}", CURRENT.of(-1e-6)), "-1.0e-6", "-4.1e-5 /fs"),
            (format!("{:.2e}", MOMENTUM.of(10.0)), "1.00e1", "0.120 amu Å/fs"),
            (format!("{}, {}", UNKNOWN.of(3), NUMBER.of(4)), "3, 4", "3 a.u., 4"),
        ] {
            assert_eq!([None, Some(&units)].map(|own| shown(&message, own)), [plain, converted]);
        }
    }
}
