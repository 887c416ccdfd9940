//! White noise, drawn step by step.

use std::f64::consts::FRAC_1_SQRT_2;

use holstein_physics::{Convention, White};
use num_complex::Complex64;

use crate::random::{Purpose, Stream};

/// One trajectory's Brownian paths.
pub(crate) struct WhiteNoise {
    stream: Stream,
    real: bool,
    /// With halved steps, the same paths are refined by a Brownian bridge.
    bridge: Option<Stream>,
    second_half: Option<[Complex64; 3]>,
}

impl WhiteNoise {
    pub fn new(white: &White, seed: u64, trajectory: u64, halved: bool) -> Self {
        Self {
            stream: Stream::new(seed, Purpose::White, trajectory),
            real: white.convention != Convention::Physical,
            bridge: halved.then(|| Stream::new(seed, Purpose::Bridge, trajectory)),
            second_half: None,
        }
    }

    /// Unit increments: of W₊ in the step's first half, of W₋ in all of it, of W₊ in its second half.
    #[inline]
    pub fn step(&mut self) -> [Complex64; 3] {
        if let Some(increments) = self.second_half.take() {
            return increments;
        }
        let whole = draw(&mut self.stream, self.real);
        let Some(bridge) = &mut self.bridge else { return whole };
        let detail = draw(bridge, self.real);
        let [early, late] = [1.0, -1.0]
            .map(|sign| [0, 1, 2].map(|k| (whole[k] + sign * detail[k]) * FRAC_1_SQRT_2));
        self.second_half = Some([early[2], late[1], late[2]]);
        [early[0], early[1], late[0]]
    }

    /// Unit increments of W₋ and W₊ over a whole step.
    pub fn whole_step(&mut self) -> [Complex64; 2] {
        let [early, arriving, late] = self.step();
        [arriving, (early + late) * FRAC_1_SQRT_2]
    }
}

#[inline]
fn draw(stream: &mut Stream, real: bool) -> [Complex64; 3] {
    if real {
        [(); 3].map(|()| stream.normal().into())
    } else {
        [(); 3].map(|()| stream.complex_normal())
    }
}
