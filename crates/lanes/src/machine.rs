//! The choice of instruction set and precision.

use pulp::Arch;

use crate::ops::Ops;

/// The most lanes of any instruction set and precision.
pub const MAX_WIDTH: usize = 16;

/// One value for each lane. Entries past [`Lanes::width`] mean nothing.
pub type PerLane<T> = [T; MAX_WIDTH];

/// The floating-point type of a lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// `f64`.
    Double,
    /// `f32`, with twice the lanes.
    Single,
}

/// An instruction set that this processor has, and a precision.
#[derive(Clone, Copy, Debug)]
pub struct Lanes {
    pub(crate) arch: Arch,
    pub(crate) precision: Precision,
    width: usize,
}

impl Lanes {
    /// The widest instruction set, or the one named by `HOLSTEIN_SIMD` if the processor has it.
    pub fn detect(precision: Precision) -> Self {
        let available = Self::available(precision);
        let wanted = std::env::var("HOLSTEIN_SIMD").unwrap_or_default();
        *available.iter().find(|lanes| lanes.name() == wanted).unwrap_or(&available[0])
    }

    /// Every instruction set of this processor, widest first.
    pub fn available(precision: Precision) -> Vec<Self> {
        let vector_sets = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Arch::V4),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Arch::V3),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Arch::Neon),
            Some(Arch::Scalar),
        ];
        let with_width = |arch| {
            let lanes = Self { arch, precision, width: 0 };
            Self { width: dispatch!(lanes, |ops| ops.width()), ..lanes }
        };
        vector_sets.into_iter().flatten().map(with_width).collect()
    }

    /// `avx512`, `avx2`, `neon` or `scalar`.
    pub fn name(self) -> &'static str {
        match self.arch {
            #[cfg(target_arch = "x86_64")]
            Arch::V4(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Arch::V3(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Arch::Neon(_) => "neon",
            _ => "scalar",
        }
    }

    /// The floating-point type of a lane.
    pub fn precision(self) -> Precision {
        self.precision
    }

    /// The number of vectors in a batch.
    #[inline]
    pub fn width(self) -> usize {
        self.width
    }

    /// The bytes of one complex number in every lane.
    pub(crate) fn point_bytes(self) -> usize {
        self.width * if self.precision == Precision::Double { 16 } else { 8 }
    }
}
