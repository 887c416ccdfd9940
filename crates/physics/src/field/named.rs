//! A table as a part of a formula.

use std::sync::Arc;

use holstein_formula::{Function, Tabulated};

use super::Field;

#[derive(Debug)]
struct Named {
    field: Field,
    name: String,
    digest: String,
    is_clipped: bool,
}

impl Tabulated for Named {
    fn digest(&self) -> &str {
        &self.digest
    }

    fn values(&self, columns: &[&[f64]]) -> Vec<f64> {
        if self.is_clipped {
            self.field.values_of_density(columns)
        } else {
            self.field.values(columns)
        }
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
    /// `digest` stands for its numbers. If it `is_clipped`, it does not dip below 0 between rows
    /// that are 0 or more.
    #[doc(hidden)]
    pub fn named(
        &self,
        [name, digest]: [&str; 2],
        variables: &[&str],
        coordinates: usize,
        is_clipped: bool,
    ) -> Function {
        let digest = format!("{digest}, {}", if is_clipped { "clipped" } else { "whole" });
        let named = Named { field: self.clone(), name: name.into(), digest, is_clipped };
        Function::of_table(Arc::new(named), variables, coordinates)
    }
}
