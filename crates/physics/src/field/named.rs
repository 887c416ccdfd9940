//! A table as a part of a formula.

use std::sync::Arc;

use holstein_formula::{Function, Tabulated};

use super::Field;

#[derive(Debug)]
struct Named {
    field: Field,
    name: String,
    digest: String,
}

impl Tabulated for Named {
    fn digest(&self) -> &str {
        &self.digest
    }

    fn values(&self, columns: &[&[f64]]) -> Vec<f64> {
        self.field.values_of_density(columns)
    }

    fn slopes(&self, columns: &[&[f64]], along: usize) -> Vec<f64> {
        self.field.slopes(columns, along)
    }

    fn complaint(&self, names: &[&str], point: &[f64]) -> Option<String> {
        Some(format!("for `{}`, {}", self.name, self.field.complaint(names, point, "")?))
    }
}

impl Field {
    /// It becomes a function of some `variables`, which start with so many `coordinates`. The
    /// `digest` stands for its numbers.
    #[doc(hidden)]
    pub fn named(
        &self,
        [name, digest]: [&str; 2],
        variables: &[&str],
        coordinates: usize,
    ) -> Function {
        let named = Named { field: self.clone(), name: name.into(), digest: digest.into() };
        Function::of_table(Arc::new(named), variables, coordinates)
    }
}
