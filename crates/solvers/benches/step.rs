//! The time of one trajectory's step in Example 1, beside a plain rustfft loop of the same scheme.
//!
//! All cases take turns, many times, and each ratio is the median over the turns. That keeps the
//! ratios steady on a machine whose speed is not. Each line is `name value`.

use std::f64::consts::PI;
use std::hint::black_box;
use std::time::Instant;

use holstein_lanes::{Lanes, Precision};
use holstein_physics::{Bath, Field, Initial, Model, Problem, Space, State, Times, White};
use holstein_solvers::*;
use num_complex::Complex64 as C;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rustfft::FftPlanner;

const STEP: f64 = 0.0025;
const STEPS: usize = 4000;
const TURNS: usize = 31;
const COUPLING: &str = "exp(-10*(x - 0.5)^2) + exp(-40*(x + 2)^2 - 1)";

/// Runs some trajectories, and returns how many, and their mean final P0.
type Case = Box<dyn FnMut(u64) -> (u64, f64)>;

fn ours(points: usize, unraveling: Unraveling, single_precision: bool) -> Case {
    let epsilon = 8.0 / points as f64;
    let [u0, u1, coupling] =
        ["x^2/2", "x^2/2 + 0.1*x", COUPLING].map(|text| Field::of_x(text).unwrap());
    let problem = Problem::new(
        Model::new(epsilon, epsilon, [u0, u1], coupling),
        Space::grid(-PI, PI, points),
        Initial::new(State::gaussian(-1.0, 0.5)),
        Bath::White(White::new(1.0, 1.0)),
        Times::evenly(STEP * STEPS as f64, STEP, 2).unwrap(),
    );
    let mut sse = Sse::new(SseEquation::Markovian);
    (sse.unraveling, sse.single_precision) = (Some(unraveling), single_precision);
    let noise = Noise::new(&problem, &NoiseSettings::new(1)).unwrap();
    let ensemble = Ensemble::new(&problem, &sse, &noise, &Unattended).unwrap();
    Box::new(move |turn| {
        (
            16,
            ensemble
                .run(16 * turn..16 * turn + 16, &[], &Unattended)
                .unwrap()
                .sums
                .unweighted(1, 0)
                .mean,
        )
    })
}

/// One trajectory at a time, with every table made beforehand and all pointwise work in one loop.
fn plain(points: usize) -> Case {
    let (epsilon, n) = (8.0 / points as f64, points as f64);
    let x: Vec<f64> = (0..points).map(|k| PI * (2.0 * k as f64 / n - 1.0)).collect();
    let kinetic = |time: f64| -> Vec<C> {
        (0..points)
            .map(|k| C::cis(-time * epsilon * (k.min(points - k) as f64).powi(2) / 2.0) / n)
            .collect()
    };
    let (half, whole) = (kinetic(STEP / 2.0), kinetic(STEP));
    let local = |(x, v): (&f64, f64)| {
        let phases =
            [x * x / 2.0, x * x / 2.0 + 0.1 * x].map(|u| C::cis(-u * STEP / 2.0 / epsilon));
        let keep = [STEP, STEP / 2.0].map(|time| (-v * v * time / 2.0).exp());
        (phases, keep, keep.map(|keep| (1.0 - keep * keep).sqrt()))
    };
    let local: Vec<_> =
        x.iter().zip(Field::of_x(COUPLING).unwrap().values(&[&x])).map(local).collect();
    let mut planner = FftPlanner::new();
    let (forward, inverse) = (planner.plan_fft_forward(points), planner.plan_fft_inverse(points));
    let mut scratch =
        vec![C::ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())];
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut trajectory = move || {
        let gaussian =
            x.iter().map(|x| (C::new(-(x + 1.0).powi(2) / 2.0, 0.5 * (x + 1.0)) / epsilon).exp());
        let mut psi = [gaussian.collect(), vec![C::ZERO; points]];
        for step in 0..=STEPS {
            for psi in &mut psi {
                forward.process_with_scratch(psi, &mut scratch);
                psi.iter_mut()
                    .zip(if step % STEPS == 0 { &half } else { &whole })
                    .for_each(|(value, phase)| *value *= phase);
                inverse.process_with_scratch(psi, &mut scratch);
            }
            let z = [(); 3].map(|()| {
                C::new(random.sample(StandardNormal), random.sample(StandardNormal)) / 2f64.sqrt()
            });
            let [neutral, charged] = &mut psi;
            for ((a, b), (phases, keep, gain)) in
                neutral.iter_mut().zip(charged).zip(&local).filter(|_| step < STEPS)
            {
                let (mut first, mut second) = (*a * phases[0], *b * phases[1]);
                (first, second) = (first + z[0] * gain[1] * second, second * keep[1]);
                (first, second) = (first * keep[0], second + z[1] * gain[0] * first);
                (first, second) = (first + z[2] * gain[1] * second, second * keep[1]);
                (*a, *b) = (first * phases[0], second * phases[1]);
            }
        }
        let [neutral, charged] = psi.map(|psi| psi.iter().map(C::norm_sqr).sum::<f64>());
        neutral / (neutral + charged)
    };
    Box::new(move |_| (4, (0..4).map(|_| trajectory()).sum::<f64>() / 4.0))
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn main() {
    let lanes = Lanes::detect(Precision::Double);
    let peak = |_| {
        let started = Instant::now();
        black_box(lanes.saturate(1_000_000)) / started.elapsed().as_secs_f64() / 1e9
    };
    println!("simd {}\npeak_gflops {}", lanes.name(), median((0..TURNS).map(peak)));
    for points in [256, 384, 512] {
        let mut cases =
            vec![("rustfft", plain(points)), ("linear", ours(points, Unraveling::Linear, false))];
        if points == 256 {
            cases.push(("normalized", ours(points, Unraveling::Normalized, false)));
            cases.push(("jump", ours(points, Unraveling::Jump, false)));
            cases.push(("single", ours(points, Unraveling::Linear, true)));
        }
        let mut turn = |turn: u64| -> Vec<(f64, f64)> {
            let time = |(_, case): &mut (&str, Case)| {
                let started = Instant::now();
                let (trajectories, population) = case(turn);
                (
                    1e6 * started.elapsed().as_secs_f64() / (trajectories as f64 * STEPS as f64),
                    population,
                )
            };
            cases.iter_mut().map(time).collect()
        };
        let turns: Vec<_> = (0..TURNS as u64).map(&mut turn).collect();
        for (index, (name, _)) in cases.iter().enumerate() {
            println!(
                "{name}_{points}_microseconds {}",
                median(turns.iter().map(|turn| turn[index].0))
            );
            println!(
                "{name}_{points}_speedup {}",
                median(turns.iter().map(|turn| turn[0].0 / turn[index].0))
            );
            println!(
                "{name}_{points}_population {}",
                turns.iter().map(|turn| turn[index].1).sum::<f64>() / TURNS as f64
            );
        }
    }
}
