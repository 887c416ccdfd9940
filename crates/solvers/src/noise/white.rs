//! White noise, drawn step by step.

use std::f64::consts::FRAC_1_SQRT_2;

use holstein_physics::discrete::ByDirection;
use holstein_physics::{Convention, Times, White};
use num_complex::Complex64;

use crate::random::seed_of_damping;
use crate::random::{Purpose, Stream, seed_of_lead};

/// One trajectory's Brownian paths.
pub(crate) struct WhiteNoise {
    stream: Stream,
    real: bool,
    /// With halved steps, the same paths are refined by a Brownian bridge.
    bridge: Option<Stream>,
    second_half: Option<[Complex64; 3]>,
}

/// The Brownian paths of all trajectories.
#[derive(Clone, Copy)]
pub(crate) struct WhitePaths {
    pub seed: u64,
    real: bool,
    halved: bool,
}

impl WhitePaths {
    pub fn new(white: &White, seed: u64, times: &Times) -> Self {
        Self { seed, real: white.convention != Convention::Physical, halved: times.is_halved() }
    }

    /// Complex paths, as every physical equation has.
    pub fn complex(seed: u64, times: &Times) -> Self {
        Self { seed, real: false, halved: times.is_halved() }
    }

    /// The real paths of the damping of one `axis`.
    pub fn of_damping(seed: u64, axis: usize, times: &Times) -> Self {
        Self { seed: seed_of_damping(seed, axis), real: true, halved: times.is_halved() }
    }

    /// Each number gives paths that are independent of the others.
    pub fn numbered(self, number: usize) -> Self {
        Self { seed: seed_of_lead(self.seed, number), ..self }
    }

    pub fn of(self, trajectory: u64) -> WhiteNoise {
        WhiteNoise {
            stream: Stream::new(self.seed, Purpose::White, trajectory),
            real: self.real,
            bridge: self.halved.then(|| Stream::new(self.seed, Purpose::Bridge, trajectory)),
            second_half: None,
        }
    }
}

impl WhiteNoise {
    /// Unit increments: of W₊ in the step's first half, of W₋ in all of it, of W₊ in its second
    /// half.
    #[inline]
    pub fn step(&mut self) -> [Complex64; 3] {
        if let Some(increments) = self.second_half.take() {
            return increments;
        }
        let draw = |stream: &mut Stream| {
            if self.real {
                [(); 3].map(|()| stream.normal().into())
            } else {
                [(); 3].map(|()| stream.complex_normal())
            }
        };
        let whole = draw(&mut self.stream);
        let Some(bridge) = &mut self.bridge else { return whole };
        let detail = draw(bridge);
        let [early, late] = [1.0, -1.0]
            .map(|sign| [0, 1, 2].map(|k| (whole[k] + sign * detail[k]) * FRAC_1_SQRT_2));
        self.second_half = Some([early[2], late[1], late[2]]);
        [early[0], early[1], late[0]]
    }

    /// Unit increments of W₋ and W₊ over a whole step.
    pub fn whole_step(&mut self) -> ByDirection<Complex64> {
        let [early, arriving, late] = self.step();
        ByDirection::of(arriving, (early + late) * FRAC_1_SQRT_2)
    }
}
