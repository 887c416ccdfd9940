//! Finds cheap settings of `embedded` that are good enough for the places that a scout has seen.
//!
//! Each move is the one that lowers the error most for its price. None of this needs a trajectory.

use holstein_physics::{Invalid, Times};

use super::response::Response;
use super::scout::Scout;
use crate::accuracy::Automatic;
use crate::accuracy::embedding::Settings;
use crate::embedded::{Fitter, equal_steps};
use crate::{Control, Embedded, Error};

/// It aims at this share of the allowed error, since the estimate will have another scout.
pub(super) const AIM: f64 = 0.7;
pub(super) const FEWEST_MODES: usize = 2;
const MOST_MODES: usize = 8;
const MOST_MOVES: usize = 20;
/// It adds so many modes, and halves the step so often.
const LONGEST_MOVE: usize = 3;
/// A move that does not reach the aim must leave no more than this share of the error. The error
/// must also fall at least with this power of the time.
const WORTHWHILE: f64 = 0.85;
const LEAST_POWER: f64 = 0.3;

pub(super) struct Search<'a> {
    scout: &'a Scout,
    fitter: &'a mut Fitter,
    auto: &'a Automatic,
    accuracy: f64,
    control: &'a dyn Control,
}

#[derive(Clone, Copy)]
pub(super) struct Tried {
    pub settings: Settings,
    /// This is the error over the allowed one.
    pub excess: f64,
    /// This is the time of one trajectory.
    seconds: f64,
}

impl Tried {
    fn is_worth_leaving(self, other: Self) -> bool {
        let share = WORTHWHILE.min((other.seconds / self.seconds).powf(LEAST_POWER));
        self.excess <= AIM.max(share * other.excess)
    }
}

impl<'a> Search<'a> {
    pub fn new(
        scout: &'a Scout,
        fitter: &'a mut Fitter,
        auto: &'a Automatic,
        accuracy: f64,
        control: &'a dyn Control,
    ) -> Self {
        Self { scout, fitter, auto, accuracy, control }
    }

    /// The same as [`Self::improve`], but the window is first set to where the molecule goes.
    pub fn afresh(&mut self, start: Settings) -> Result<Tried, Error> {
        self.improve(if self.auto.window { start.with_window(self.usual_window()) } else { start })
    }

    /// Improves on the `start`, until it is good enough or no move is worth making.
    pub fn improve(&mut self, start: Settings) -> Result<Tried, Error> {
        let safe_step = self.scout.safe_step(self.accuracy).0;
        let is_too_long = self.auto.step && start.step > safe_step;
        let mut best = self.test(if is_too_long { start.with_step(safe_step) } else { start })?;
        for _ in 0..MOST_MOVES {
            if best.excess <= AIM {
                break;
            }
            let mut next = self.best_move(best, self.small_moves(best.settings))?;
            for reach in 1..=LONGEST_MOVE {
                if next.is_none() {
                    next = self.best_move(best, self.large_moves(best.settings, reach))?;
                }
            }
            let Some(next) = next else { break };
            best = next;
        }
        Ok(best)
    }

    fn usual_window(&self) -> f64 {
        self.scout.furthest_exchange() + self.fitter.metal.fermi_edge()
    }

    /// The outputs may have cut the step already.
    fn shortened(&self, from: Settings, factor: f64) -> Settings {
        let taken = self.times(from.step).map_or(from.step, |times| times.longest_step());
        from.with_step(taken / factor)
    }

    fn times(&self, step: f64) -> Result<Times, Invalid> {
        equal_steps(&self.scout.problem.times.with_step(step)?)
    }

    fn small_moves(&self, from: Settings) -> Vec<Settings> {
        let mut moves = vec![
            Settings { modes: from.modes + 1, ..from },
            self.shortened(from, 1.4),
            from.with_window(from.window * 1.5),
            from.with_window(from.window / 1.5),
        ];
        if self.usual_window() > 2.0 * from.window {
            moves.push(from.with_window(self.usual_window()));
        }
        moves
    }

    /// A wider window and a shorter step each give the modes more to fit, so they may help only
    /// beside more modes. The error falls unevenly, so a larger `reach` may help where a smaller
    /// one does not.
    fn large_moves(&self, from: Settings, reach: usize) -> Vec<Settings> {
        let with_more = |count: usize| match self.auto.modes {
            true => Settings { modes: (from.modes + count).min(MOST_MODES), ..from },
            false => from,
        };
        let mut moves = vec![self.shortened(with_more(reach), f64::from(1 << reach))];
        if reach == 1 {
            moves.extend([with_more(2), with_more(1).with_window(2.0 * from.window)]);
        }
        moves
    }

    fn best_move(&mut self, from: Tried, moves: Vec<Settings>) -> Result<Option<Tried>, Error> {
        let (auto, known) = (self.auto, from.settings);
        let is_allowed = |new: &Settings| {
            (new.modes == known.modes || auto.modes && new.modes <= MOST_MODES)
                && (new.window == known.window || auto.window)
                && (new.step == known.step || auto.step)
        };
        // A move that costs nothing is still priced a little.
        let worth = |new: &Tried| {
            (from.excess / new.excess.max(AIM)).ln() / (0.1 + (new.seconds / from.seconds).ln())
        };
        let mut found = Vec::new();
        for settings in moves.into_iter().filter(is_allowed) {
            match self.test(settings) {
                Ok(new) if new.is_worth_leaving(from) => found.push(new),
                // A run may have only so many steps.
                Ok(_) | Err(Error::Invalid(_)) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(found.into_iter().max_by(|a, b| worth(a).total_cmp(&worth(b))))
    }

    fn test(&mut self, settings: Settings) -> Result<Tried, Error> {
        if self.control.interrupted() {
            return Err(Error::Interrupted);
        }
        let (Settings { modes, window, step }, mut problem) =
            (settings, self.scout.problem.clone());
        problem.times = self.times(step)?;
        let stand_in = self.fitter.stand_in(modes, window, problem.times.longest_step())?;
        let excess = Response::new(self.scout, &stand_in)?.excess(self.accuracy);
        let seconds = Embedded::new(modes, window).cost(&problem).seconds;
        Ok(Tried { settings, excess, seconds })
    }
}
