//! A function that a formula can name, but does not compute. It is no stable interface.

use std::fmt::Debug;
use std::sync::Arc;

/// It is evaluated as a [`Function`](crate::Function) is.
#[doc(hidden)]
pub trait Tabulated: Debug + Send + Sync {
    /// Two with the same digest have the same numbers.
    fn digest(&self) -> &str;
    fn values(&self, columns: &[&[f64]]) -> Vec<f64>;
    fn slopes(&self, columns: &[&[f64]], along: usize) -> Vec<f64>;
    /// Why it has no value at a `point` of the variables with these `names`, if that is so.
    fn complaint(&self, names: &[&str], point: &[f64]) -> Option<String>;
}

#[derive(Clone, Debug)]
pub(crate) struct Table(pub Arc<dyn Tabulated>);

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        self.0.digest() == other.0.digest()
    }
}
