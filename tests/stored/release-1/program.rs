//! A user's program, written against the documented Rust interface of the first release.
//! It is never edited: every later release must compile it, and give the numbers in program.txt.

use std::error::Error as StdError;
use std::fmt::Write;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use holstein_formula::{Formula, FormulaError, Function, MAX_DEPTH, MAX_LENGTH};
use holstein_physics::{
    Axis, Band, Bath, Convention, Density, Field, Initial, Invalid, Level, Model, Observable,
    Orbitals, Problem, Quantity, Rule, Space, State, Times, White,
};
use holstein_solvers::{
    Checkpoint, Chunk, Control, Correlation, Cost, Diagnostics, Distribution, Ensemble, Error,
    Estimate, Master, MasterEquation, Noise, NoiseMethod, NoiseSettings, Sample, Scheme, Shape,
    Solution, Sse, SseEquation, Sums, Tolerances, Unattended, Unraveling, Warning, critical_z,
    solve,
};
use num_complex::Complex64;

type Outcome = Result<(), Box<dyn StdError>>;

#[derive(Default)]
struct Report(String);

impl Report {
    fn numbers(&mut self, name: &str, values: &[f64]) {
        let values: Vec<String> = values.iter().map(|value| format!("{value:.10e}")).collect();
        writeln!(self.0, "{name} {}", values.join(" ")).unwrap();
    }

    fn words(&mut self, name: &str, words: impl std::fmt::Debug) {
        writeln!(self.0, "{name} {words:?}").unwrap();
    }
}

pub fn report() -> Result<String, Box<dyn StdError>> {
    let mut report = Report::default();
    for part in [formulas, physics, master_equations, resuming, trajectories, two_axes, storing] {
        part(&mut report)?;
    }
    Ok(report.0)
}

fn problem(bath: Bath) -> Result<Problem, Box<dyn StdError>> {
    let potentials = [Field::of_x("x^2/2")?, Field::of_x("x^2/2 + 0.5*x + 0.3")?];
    let model = Model::new(0.5, 0.15, potentials, Field::of_x("1 + 0.2*x")?);
    let initial = Initial::new(State::gaussian(1.0, 0.3));
    let times = Times::evenly(1.0, 0.1, 3)?;
    Ok(Problem::new(model, Space::hermite(12), initial, bath, times))
}

fn band() -> Bath {
    Bath::Band(Band::flat(-2.0, 3.0, 0.5))
}

fn white() -> Bath {
    Bath::White(White::new(0.7, 1.2))
}

fn formulas(report: &mut Report) -> Outcome {
    let formula = Formula::parse("k * x**2 + y*eV")?;
    let function: Function = formula.bind(&["x", "y"], |name| (name == "k").then_some(4.0))?;
    let at: [&[f64]; 2] = [&[3.0, -1.0], &[2.0, 5.0]];
    report.numbers("values", &function.values(&at));
    report.numbers("slopes", &function.slopes(&at, 1));
    report.numbers("complex", &[function.complex_values(&at)[1].re]);
    report.words("names", formula.names());
    report.words("kind", (function.uses("y"), function.is_complex(), function.as_constant()));
    report.words("text", Formula::parse("x/2 + 1")?.bind(&["x"], |_| None)?.to_string());
    let FormulaError { place, unknown_name, message, .. } = Field::of_x("2*z").unwrap_err();
    report.words("fault", (place, unknown_name, message.is_empty()));
    report.words("nearest", holstein_formula::nearest("lamda", ["mu", "lambda"]));
    report.words("name", (holstein_formula::is_name("a1"), holstein_formula::plain_letters("−1")));
    report.words("fs", holstein_formula::constant_names().any(|name| name == "fs"));
    report.words("limits", (MAX_DEPTH >= 400, MAX_LENGTH >= 10_000));
    let (unit, number) = (holstein_formula::constant("eV"), holstein_formula::parse_number("1d-3"));
    report.numbers("constants", &[unit.unwrap(), number.unwrap()]);
    Ok(())
}

fn physics(report: &mut Report) -> Outcome {
    let x: Vec<f64> = (0..9).map(f64::from).collect();
    let table = Field::table(x.clone(), x.iter().map(|x| x * x).collect()).unwrap();
    report.numbers("table", &[table.values(&[&[2.5]])[0], table.slopes(&[&[2.5]], 0)[0]]);
    let width = Field::from_level_width(Field::constant(0.2), Field::parse("x + E", &["x", "E"])?);
    report.numbers("width", &width.values(&[&[1.0], &[2.0]]));
    report.words("uses_energy", width.uses_energy());

    let mut band = Band::new(Density::Custom(Field::of_x("4 - x^2")?), -2.0, 2.0, 0.3);
    band.mu = 0.4;
    report.numbers("occupations", &band.occupations(0.1));
    report.numbers("densities", &band.densities(&[1.0, 3.0]));
    for band in [band, Band::lorentzian(2.0, 0.5, 0.4)] {
        let [plus, minus] = band.correlations(0.5, &[0.3])?[0];
        report.numbers("correlations", &[plus.re, plus.im, minus.re, minus.im]);
        let Band { density, edges, temperature, orbitals, .. } = band;
        report.words("band", (edges, temperature, orbitals));
        if let Density::Lorentzian { width, center, .. } = density {
            report.numbers("lorentzian", &[width, center]);
        }
    }
    let conventions = [Convention::Physical, Convention::Paper, Convention::Printed];
    report.numbers("damping", &conventions.map(Convention::damping));

    let times = Times::new(vec![0.25, 1.0], 0.1)?;
    report.numbers("times", &[times.end(), times.longest_step(), times.outputs()[0]]);
    report.words("steps", (times.steps(), times.halved().steps(), times.is_halved()));
    let (axis, space) = (Axis::new("r", -1.0, 3.0, 8), Space::hermite_at(5, 2.0, 0.1));
    report.numbers("axis", &[axis.spacing(), axis.position(3), axis.min, axis.max]);
    report.words("space", (space.coordinates(), space.size(), Space::Line.size(), axis.points));

    let mut problem = problem(white())?;
    let names = Observable::built_in(&problem.model, &problem.space).into_iter().map(|o| o.name);
    report.words("built_in", names.collect::<Vec<_>>());
    report.numbers("strength", &[problem.model.strength(), Level::Charged.index() as f64]);
    report.words("positions", problem.positions()?[0].points);
    problem.model.epsilon = -1.0;
    let Invalid { setting, .. } = problem.check().unwrap_err();
    report.words("invalid", (setting, problem.evident_faults().len()));
    report.words("unless", Invalid::unless(false, "a", || "b".into()) == Err(Invalid::new("a", "b")));
    Ok(())
}

fn master_equations(report: &mut Report) -> Outcome {
    use MasterEquation::*;
    let mut few = Band::flat(-2.0, 3.0, 0.5);
    few.orbitals = Some(Orbitals::new(3, Rule::Gauss));
    for equation in [Lindblad, Nmqme, FhQme, Redfield, SecularRedfield, Heom(2), Exact] {
        let mut problem = problem(match equation {
            Lindblad => white(),
            Exact => Bath::Band(few.clone()),
            _ => band(),
        })?;
        let skew = Quantity::Function(Field::of_x("x^3")?, Some(Level::Charged));
        let v1 = Quantity::vibration(Level::Neutral, 1, 0, vec![0.0]);
        let more = [("skew", skew), ("v1", v1), ("flux", Quantity::Flux)];
        problem.observables.extend(more.map(|(name, quantity)| Observable::new(name, quantity)));
        problem.density = true;
        let mut master = Master::new(equation);
        master.tolerances = Tolerances::default();
        (master.tolerances.fit, master.tolerances.truncation) = (1e-5, 1e-7);
        master.check(&problem)?;
        master.rehearse(&problem, &Unattended)?;
        let Cost { bytes, seconds, .. } = master.cost(&problem);
        master.least_memory(&problem).fit_in(1e12, "use less")?;
        let Solution { values, densities, diagnostics, .. } = solve(&problem, &master, &Unattended)?;
        report.numbers(&format!("{:?}", master.equation), &values[2]);
        report.numbers("density", &densities[2][270..274]);
        report.words("cost", (bytes > 0.0, seconds > 0.0));
        let diagnostics: Diagnostics = diagnostics;
        let has_states = diagnostics.details().iter().any(|(name, _)| name == "states0");
        let known = |Warning { code, message, .. }: &Warning| code.len() < message.len();
        report.words("diagnostics", (has_states, diagnostics.warnings().iter().all(known)));
    }
    let refused = solve(&problem(white())?, &Master::new(Exact), &Unattended);
    report.words("refused", matches!(refused, Err(Error::Invalid(_))));
    report.words("warning", Warning::new("code", "message").code);

    let psi = Formula::parse("exp(-(x - 0.5)^2 + i*x)")?.bind(&["x"], |_| None)?;
    for state in [
        State::gaussian_of_width(0.5, 0.0, 0.6),
        State::Formula(psi),
        State::Coefficients(vec![Complex64::ONE, Complex64::I]),
        State::Uniform,
        State::Eigenstate(1),
        State::Thermal(0.4),
    ] {
        let mut problem = problem(white())?;
        (problem.initial.state, problem.initial.level) = (state, Level::Charged);
        report.numbers("start", &solve(&problem, &Master::new(Lindblad), &Unattended)?.values[1]);
    }
    Ok(())
}

#[derive(Default)]
struct Pausing {
    looks: AtomicUsize,
    saved: Mutex<Option<Checkpoint>>,
}

impl Control for Pausing {
    fn interrupted(&self) -> bool {
        self.looks.fetch_add(1, Ordering::Relaxed) == 4
    }

    fn progress(&self, _done: f64) {}

    fn memory_limit(&self) -> f64 {
        1e10
    }

    fn resume(&self) -> Option<Checkpoint> {
        self.saved.lock().unwrap().clone().filter(Checkpoint::is_resumable)
    }

    fn wants_checkpoint(&self) -> bool {
        false
    }

    fn save(&self, checkpoint: &Checkpoint) {
        *self.saved.lock().unwrap() = Some(checkpoint.clone());
    }
}

fn resuming(report: &mut Report) -> Outcome {
    let (problem, control) = (problem(band())?, Pausing::default());
    let master = Master::new(MasterEquation::Nmqme);
    let first = solve(&problem, &master, &control);
    report.words("paused", matches!(first, Err(Error::Interrupted)));
    report.words("not_finite", matches!(first, Err(Error::NotFinite { time: 0.0, .. })));
    report.numbers("resumed", &solve(&problem, &master, &control)?.values[2]);
    Ok(())
}

fn report_sums(report: &mut Report, sums: &Sums) {
    for Estimate { mean, stderr, ess, .. } in
        [sums.weighted(2, 2), sums.unweighted(2, 0), sums.unnormalised(2, Some(0))]
    {
        report.numbers("estimate", &[mean, stderr, ess]);
    }
    report.numbers("weights", &sums.log_weight_sums(2));
    report.words("count", (sums.count(), sums.density(2).len()));
}

fn trajectories(report: &mut Report) -> Outcome {
    use SseEquation::*;
    for (equation, unraveling, scheme, method) in [
        (Markovian, None, Scheme::Strang, None),
        (Markovian, Some(Unraveling::Jump), Scheme::Strang, None),
        (Markovian, Some(Unraveling::Linear), Scheme::Euler, None),
        (NonMarkovian, None, Scheme::Strang, Some(NoiseMethod::Spectral)),
        (FiniteHistory, None, Scheme::Strang, Some(NoiseMethod::Spectral)),
        (InfiniteHistory, None, Scheme::Strang, Some(NoiseMethod::KarhunenLoeve)),
    ] {
        let problem = problem(if equation == Markovian { white() } else { band() })?;
        let mut settings = NoiseSettings::new(7);
        (settings.method, settings.tolerance) = (method, 1e-4);
        settings.check(&problem)?;
        let noise = Noise::new(&problem, &settings)?;
        let is_sound = noise.covariance_error() < 1e-4 && noise.warning().is_none();
        report.words("noise", (noise.method(), noise.terms(), is_sound));
        let [plus, minus] = noise.paths(&problem, 2)[1][2];
        report.numbers("paths", &[plus.re, plus.im, minus.re, minus.im]);
        let Correlation { lag, exact, sampled, stderr, .. } = noise.correlations(&problem, 5)?[1];
        report.numbers("correlation", &[lag, exact[0].im, exact[1].im, sampled[0].re, stderr[1]]);

        let mut sse = Sse::new(equation);
        (sse.unraveling, sse.scheme) = (unraveling, scheme);
        (sse.single_precision, sse.smooth, sse.tolerances) = (false, false, Tolerances::default());
        sse.check(&problem)?;
        sse.rehearse(&problem)?;
        let (is_priced, in_force) = (sse.cost(&problem).seconds > 0.0, sse.unraveling_for(&problem.bath));
        report.words("sse", (sse.equation, in_force, sse.truncates(&problem), is_priced));
        let ensemble = Ensemble::new(&problem, &sse, &noise, &Unattended)?;
        let Chunk { mut sums, samples, .. } = ensemble.run(0..5, &[2], &Unattended)?;
        sums.merge(&ensemble.run(5..9, &[], &Unattended)?.sums);
        report_sums(report, &sums);
        let Sample { trajectory, output, log_weight, values, .. } = &samples[3];
        report.numbers("sample", &[*trajectory as f64, *output as f64, *log_weight, values[3]]);
        let [neutral, charged] = &ensemble.snapshots(3, &[2], &Unattended)?[0];
        report.numbers("snapshot", &[neutral[140].re, charged[140].im]);
    }

    let mut problem = problem(band())?;
    problem.space = Space::Line;
    let chunk = Ensemble::classical(&problem, 3)?.run(0..50, &[2], &Unattended)?;
    report_sums(report, &chunk.sums);
    report.words("classical_cost", Ensemble::classical_cost(&problem).seconds > 0.0);
    let positions = Distribution::new(chunk.samples.iter().map(|s| (s.values[2], s.log_weight)));
    let Shape { mean, std, skewness, excess_kurtosis, ess, jarque_bera, normality_p, .. } =
        positions.shape();
    report.numbers("shape", &[mean, std, skewness, excess_kurtosis, ess, jarque_bera, normality_p]);
    let (edges, contents) = positions.histogram(3);
    report.numbers("histogram", &[edges[1], contents[1].0, contents[1].1 as f64]);
    report.numbers("quantiles", &[positions.quantile(0.3), critical_z(10)]);
    Ok(())
}

fn two_axes(report: &mut Report) -> Outcome {
    // These fields do not use the axes' names, so their variables are taken in order.
    let potentials = [Field::parse("a^2/2 + b^2/4", &["a", "b"])?, Field::of_x("x^2/2 + 0.3*x")?];
    let mut model = Model::new(0.5, 0.2, potentials, Field::parse("1 + 0.1*z", &["r", "z"])?);
    (model.masses, model.absorber) = (vec![1.0, 2.0], Some(Field::of_x("0.01*x^2")?));
    let space = Space::Grid(vec![Axis::new("r", -3.0, 3.0, 10), Axis::new("z", -3.0, 3.0, 8)]);
    let initial = Initial::new(State::Product(vec![State::Eigenstate(0), State::gaussian(0.5, 0.2)]));
    let problem = Problem::new(model, space, initial, white(), Times::evenly(0.5, 0.1, 2)?);
    let solution = solve(&problem, &Master::new(MasterEquation::Lindblad), &Unattended)?;
    report.numbers("two_axes", &solution.values[1]);
    Ok(())
}

/// Results can be stored with serde, and their layout stays.
fn storing(report: &mut Report) -> Outcome {
    fn is_storable<T: serde::Serialize + serde::de::DeserializeOwned + Clone + Send + Sync>() {}
    is_storable::<(Solution, Chunk, Checkpoint, Noise, Warning)>();
    for method in [NoiseMethod::Spectral, NoiseMethod::KarhunenLoeve] {
        let (problem, mut settings) = (problem(band())?, NoiseSettings::new(1));
        settings.method = Some(method);
        let text = serde_json::to_string(&Noise::new(&problem, &settings)?)?;
        let layout = text.replace(|c: char| c.is_ascii_digit() || "-.e".contains(c), "");
        report.words("layout", (&layout[..80], layout.len()));
        let noise: Noise = serde_json::from_str(&text)?;
        Ensemble::new(&problem, &Sse::new(SseEquation::NonMarkovian), &noise, &Unattended)?;
    }
    Ok(())
}
