//! `noise`: a sampler for each reader's bath, ε and times.

use holstein_physics::{Bath, Problem};
use holstein_solvers::{Control, Noise, NoiseMethod, NoiseSettings};

use super::{Bench, Draft, Failure, Job, Output, Products, StageKind, algorithms};
use crate::cache::Notes;
use crate::plan::{Context, Stage};
use crate::spec::schema::{Key, Kind, Shape};
use crate::spec::{Setting, Settings, Uses, blocks};
use crate::table::{Table, row};

const SHOWN_PATHS: u64 = 4;
const NAMES: [&str; 2] = ["plus", "minus"];

pub(super) const SEED: Key =
    Key::number("seed", "With a trajectory's index, it fixes that trajectory.").default("0");

pub(super) static KIND: StageKind = StageKind {
    takes_physics: true,
    made_by_readers: true,
    ..StageKind::new(
        Kind {
            name: "noise",
            doc: "The noise of the stochastic equations, made for each ensemble that reads it.",
            keys: &[
                &[
                    SEED,
                    Key::new("method", Shape::Choice(&["karhunen_loeve", "spectral"]), "With a band; unless given, the first up to 256 steps."),
                    Key::number("tolerance", "With a band, the error allowed in the covariance, relative to the variance.").default("1e-4"),
                    Key::number("samples", "The paths behind the sampled `correlation`.").default("200"),
                ],
                blocks::KEYS,
            ],
        },
        Products::Tables(&["correlation", "paths"]),
        |context, _| {
            let (problem, stage) = (context.problem(true)?, context.stage);
            let request = Request::read(context, stage, &problem)?;
            Some(request.draft(&problem, &context.reader.settings))
        },
    )
};

/// What a noise stage asks for.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub settings: NoiseSettings,
    /// It is no part of an ensemble's key.
    samples: u64,
}

impl Request {
    /// Noise that nobody will look at.
    pub fn unseen(settings: NoiseSettings) -> Self {
        Self { settings, samples: 0 }
    }

    /// Records the keys of `stage` under `noise`.
    pub fn read(context: &mut Context, stage: &Stage, problem: &Problem) -> Option<Self> {
        let fields = context.open(stage, "noise")?;
        let reader = &mut context.reader;
        reader.settings.remove("noise.kind");
        algorithms::NOISE.record(&mut reader.settings);
        let samples = reader.count(&fields, "samples", 10_000_000);
        if reader.settings.remove("noise.samples") != Uses::NONE {
            return reader
                .refuse(fields.place_of("samples"), "`samples` cannot be swept; give one number");
        }
        let mut settings = NoiseSettings::new(reader.whole(&fields, "seed")?);
        if matches!(problem.bath, Bath::White(_)) {
            ["method", "tolerance"].into_iter().for_each(|key| {
                reader.forbid(&fields, key, "to a white bath, whose noise is drawn directly")
            });
        } else {
            let methods = [NoiseMethod::KarhunenLoeve, NoiseMethod::Spectral];
            settings.method = reader.optional(&fields, "method", |reader, fields, key| {
                reader.choice(fields, key, &methods)
            })?;
            settings.tolerance = reader.number(&fields, "tolerance")?;
        }
        reader.accept(settings.check(problem).map_err(|invalid| stage.blame(&invalid)))?;
        Some(Self { settings, samples: samples? })
    }

    /// Takes from a reader's settings just those that the noise depends on.
    pub fn draft(self, problem: &Problem, all: &Settings) -> Draft {
        let always =
            ["noise.", "bath.", "time.", "model.epsilon", "algorithm.noise", "variation.time"];
        let with_energy =
            ["model.coupling", "model.gamma", "model.mass", "space.", "variation.space"];
        let prefixes = always
            .iter()
            .chain(with_energy.iter().filter(|_| problem.model.coupling.uses_energy()));
        let mut settings =
            all.filter(|path| prefixes.clone().any(|prefix| path.starts_with(prefix)));
        settings.record("noise.samples", Setting::Whole(self.samples), Uses::NONE);
        if matches!(problem.bath, Bath::Band(_)) {
            algorithms::BAND.record(&mut settings);
        }
        Draft::new(
            &KIND,
            NoiseJob { problem: problem.clone(), request: self },
            settings,
            Vec::new(),
            None,
        )
    }
}

struct NoiseJob {
    problem: Problem,
    request: Request,
}

impl Job for NoiseJob {
    fn check_set_up(&self, control: &dyn Control) -> Result<(), holstein_solvers::Error> {
        Ok(self.request.settings.check_limits(
            &holstein_solvers::NoiseSource::of(&self.problem),
            control.memory_limit(),
        )?)
    }

    fn run(&self, _: &Bench) -> Result<(Notes, Output), Failure> {
        let (problem, samples) = (&self.problem, self.request.samples);
        let noise = Noise::new(problem, &self.request.settings)?;
        let (mut correlation, mut paths) = (Table::new("correlation"), Table::new("paths"));
        if samples > 0 {
            let points = noise.correlations(problem, samples)?;
            for (k, point) in (0..2).flat_map(|k| points.iter().map(move |point| (k, point))) {
                let (exact, sampled) = (point.exact[k], point.sampled[k]);
                correlation.push(row!(
                    t: point.lag, noise: NAMES[k], exact_re: exact.re, exact_im: exact.im,
                    sampled_re: sampled.re, sampled_im: sampled.im, stderr: point.stderr[k],
                ));
            }
            for (trajectory, path) in (0..).zip(noise.paths(problem, SHOWN_PATHS)) {
                for (k, (&t, w)) in (0..2).flat_map(|k| {
                    problem.times.outputs().iter().zip(&path).map(move |point| (k, point))
                }) {
                    paths.push(row!(trajectory: trajectory as u64, t: t, noise: NAMES[k], re: w[k].re, im: w[k].im));
                }
            }
        }
        let mut notes = Notes {
            headline: "white, drawn directly".into(),
            warnings: noise.warning().into_iter().collect(),
            ..Notes::default()
        };
        if let Some(method) = noise.method() {
            let method =
                if method == NoiseMethod::Spectral { "spectral" } else { "karhunen_loeve" };
            notes.headline = format!(
                "{method}, {} terms, covariance error {:.1e}",
                noise.terms(),
                noise.covariance_error()
            );
            notes.details = vec![
                ("terms".into(), noise.terms() as f64),
                ("covariance_error".into(), noise.covariance_error()),
            ];
        }
        Ok((notes, Output::of([correlation, paths]).with_data(&noise)))
    }
}
