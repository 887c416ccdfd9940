//! The choice of instruction set and precision.

use std::sync::OnceLock;

use pulp::Arch;

use crate::ops::Ops;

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

/// The variable that names an instruction set to use in place of the widest.
const OVERRIDE_VARIABLE: &str = "HOLSTEIN_SIMD";

/// The instruction set for every kernel: the one that `HOLSTEIN_SIMD` names if the processor
/// has it, and otherwise the widest.
pub fn instruction_set() -> Arch {
    static CHOSEN: OnceLock<Arch> = OnceLock::new();
    *CHOSEN.get_or_init(|| {
        let available = Lanes::available(Precision::Double);
        let wanted = std::env::var(OVERRIDE_VARIABLE).unwrap_or_default();
        available.iter().find(|lanes| lanes.name() == wanted).unwrap_or(&available[0]).arch
    })
}

/// Says so if `HOLSTEIN_SIMD` names an instruction set that this processor does not have.
pub fn ignored_override() -> Option<String> {
    let wanted = std::env::var_os(OVERRIDE_VARIABLE).filter(|wanted| !wanted.is_empty())?;
    let names: Vec<_> = Lanes::available(Precision::Double).into_iter().map(Lanes::name).collect();
    names.iter().all(|name| *name != wanted).then(|| {
        format!(
            "{OVERRIDE_VARIABLE}={} is ignored, and {} is used; this processor offers {}",
            wanted.display(),
            names[0],
            names.join(", ")
        )
    })
}

impl Lanes {
    /// Those of the [`instruction_set`].
    pub fn detect(precision: Precision) -> Self {
        Self::of(instruction_set(), precision)
    }

    fn of(arch: Arch, precision: Precision) -> Self {
        let lanes = Self { arch, precision, width: 0 };
        Self { width: dispatch!(lanes, |ops| ops.width()), ..lanes }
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
        vector_sets.into_iter().flatten().map(|arch| Self::of(arch, precision)).collect()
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
