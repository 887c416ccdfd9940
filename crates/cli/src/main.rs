//! The `holstein` program.

fn main() {}
