//! `accuracy`.

use crate::spec::schema::Key;
use crate::spec::{Fields, Reader};

pub(crate) const DEFAULT: f64 = 1e-2;

pub(super) const KEY: Key = Key::number(
    "accuracy",
    "The numerical error that is allowed, as a share of how far each observable moves in the run. With `none`, the error is not estimated.",
)
.default(DEFAULT);

pub(super) fn read(reader: &mut Reader, physics: &Fields) -> Option<Option<f64>> {
    if reader.is_word(physics, KEY.name, "none") {
        return Some(None);
    }
    let accuracy = reader.number(physics, KEY.name)?;
    if !(1e-8..=1.0).contains(&accuracy) {
        let message = format!("`accuracy` must be from 1e-8 to 1, or `none`, but is {accuracy}");
        return reader.refuse(physics.place_of(KEY.name), message);
    }
    Some(Some(accuracy))
}
