//! Names for work, made from what it means.

use std::fmt;

use serde::{Deserialize, Serialize};

/// 160 bits of a BLAKE3 hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Key(pub(super) [u8; 20]);

/// postcard's encoding, which is stable and the same on every machine.
pub(super) fn append(bytes: Vec<u8>, value: &impl Serialize) -> Vec<u8> {
    postcard::to_extend(value, bytes).expect("plain data can be encoded")
}

impl Key {
    pub fn of(meaning: &impl Serialize) -> Self {
        Self::of_bytes(&append(Vec::with_capacity(1024), meaning))
    }

    pub fn of_bytes(bytes: &[u8]) -> Self {
        let hash = blake3::hash(bytes);
        Self(std::array::from_fn(|k| hash.as_bytes()[k]))
    }

    pub fn parse(text: &str) -> Option<Self> {
        let bytes = (0..20).map(|k| u8::from_str_radix(text.get(2 * k..2 * k + 2)?, 16).ok());
        bytes.collect::<Option<Vec<_>>>()?.try_into().ok().filter(|_| text.len() == 40).map(Self)
    }
}

impl fmt::Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let digit = |nibble: u8| char::from(b"0123456789abcdef"[usize::from(nibble)]);
        out.write_str(
            &self
                .0
                .iter()
                .flat_map(|byte| [digit(byte >> 4), digit(byte & 15)])
                .collect::<String>(),
        )
    }
}
