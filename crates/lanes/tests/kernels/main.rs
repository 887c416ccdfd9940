//! Every kernel, on every instruction set of this machine, against plain complex arithmetic.

use holstein_lanes::*;
use num_complex::Complex64 as C;
use rustfft::FftPlanner;

/// Runs `test` with each instruction set and precision, and the error that it should reach.
fn on_all(test: impl Fn(Lanes, f64)) {
    for (precision, tolerance) in [(Precision::Double, 1e-13), (Precision::Single, 2e-5)] {
        Lanes::available(precision).into_iter().for_each(|lanes| test(lanes, tolerance));
    }
}

fn scattered(seed: usize, count: usize) -> Vec<C> {
    let value = |n: usize| ((n * n % 9973) as f64 * 0.731 + seed as f64 * 1.37).sin();
    (0..count).map(|n| C::new(value(2 * n + seed), value(2 * n + 1))).collect()
}

fn filled(lanes: Lanes, seed: usize, points: usize) -> Batch {
    let mut batch = lanes.batch(points);
    (0..lanes.width()).for_each(|lane| batch.set_lane(lane, &scattered(seed + 31 * lane, points)));
    batch
}

#[track_caller]
fn assert_lanes(lanes: Lanes, got: &Batch, tolerance: f64, expected: impl Fn(usize, usize) -> C) {
    for (lane, n) in (0..lanes.width()).flat_map(|l| (0..got.points()).map(move |n| (l, n))) {
        let error = (got.get(n, lane) - expected(n, lane)).norm();
        assert!(error < tolerance, "{lanes:?}, lane {lane}, point {n}: {error}");
    }
}

fn rustfft_forward(shape: &[usize], mut values: Vec<C>) -> Vec<C> {
    let mut stride = values.len();
    for &size in shape {
        stride /= size;
        let fft = FftPlanner::new().plan_fft_forward(size);
        for first in (0..values.len()).filter(|n| (n / stride).is_multiple_of(size)) {
            let mut line: Vec<C> = (0..size).map(|k| values[first + k * stride]).collect();
            fft.process(&mut line);
            (0..size).for_each(|k| values[first + k * stride] = line[k]);
        }
    }
    values
}

#[test]
fn transforms_match_rustfft() {
    let lines = (1..=50).chain([64, 97, 128, 250, 256, 384, 512, 1024, 2048]).map(|n| vec![n]);
    let shapes: Vec<_> =
        lines.chain([vec![12, 32], vec![7, 8], vec![4, 5, 6], vec![3, 7, 2]]).collect();
    on_all(|lanes, tolerance| {
        for shape in &shapes {
            let points: usize = shape.iter().product();
            let tolerance = tolerance * 10.0 * (points as f64).sqrt();
            let (fourier, start) = (Fourier::new(lanes, shape), filled(lanes, 1, points));
            let spectra: Vec<_> =
                (0..lanes.width()).map(|lane| rustfft_forward(shape, start.lane(lane))).collect();
            let mut batch = start.clone();
            fourier.forward(&mut batch);
            assert_lanes(lanes, &batch, tolerance, |n, lane| spectra[lane][fourier.order()[n]]);

            let factors = scattered(2, points);
            batch.copy_from(&start);
            fourier.convolve(&mut batch, &fourier.multiplier(&factors));
            fourier.forward(&mut batch);
            assert_lanes(lanes, &batch, tolerance, |n, lane| {
                spectra[lane][fourier.order()[n]] * factors[fourier.order()[n]]
            });
        }
    });
}

#[test]
fn vector_instruction_sets_give_the_same_bits() {
    let results: Vec<_> = Lanes::available(Precision::Double)
        .into_iter()
        .filter(|lanes| lanes.name() != "scalar")
        .map(|lanes| {
            let (fourier, mut batch) = (Fourier::new(lanes, &[384]), filled(lanes, 1, 384));
            fourier.convolve(&mut batch, &fourier.multiplier(&scattered(2, 384)));
            batch.lane(1)
        })
        .collect();
    assert!(results.windows(2).all(|pair| pair[0] == pair[1]));
}

#[test]
fn pointwise_kernels() {
    on_all(|lanes, tolerance| {
        let [a, b, c] = [1, 2, 3].map(|seed| filled(lanes, seed, 11));
        let (f, g) = (scattered(4, 11), C::new(0.3, -0.7));
        let (complex, real) = (lanes.complex_table(f.clone()), lanes.table(f.iter().map(|z| z.re)));
        let check = |kernel: &dyn Fn(&mut Batch), expected: &dyn Fn(usize, usize) -> C| {
            let mut out = a.clone();
            kernel(&mut out);
            assert_lanes(lanes, &out, tolerance, expected);
        };
        check(&|y| y.multiply(&complex), &|n, l| a.get(n, l) * f[n]);
        check(&|y| y.multiply_real(&real), &|n, l| a.get(n, l) * f[n].re);
        check(&|y| y.scale(&std::array::from_fn(|l| l as f64)), &|n, l| a.get(n, l) * l as f64);
        check(&|y| y.add_scaled(g, &b), &|n, l| a.get(n, l) + g * b.get(n, l));
        let sum = ScaledSum { base: &c, sign: -1.0, factors: &a, at: 2, source: &b };
        let of_sum = |n, l| c.get(n, l) - a.get(2, l) * b.get(n, l);
        check(&|y| y.set_scaled_sum(sum), &of_sum);
        check(&|y| y.set_diagonal_product(&real, &b), &|n, l| f[n].re * b.get(n, l));
        check(&|y| y.add_diagonal_product_of_sum(2.0, &real, sum), &|n, l| {
            a.get(n, l) + 2.0 * f[n].re * of_sum(n, l)
        });
        let swap =
            DenseMatrix::new(lanes, [11, 11], |row, column| f64::from(row + column == 10).into());
        check(&|y| swap.add_product_of_sum(2.0, sum, &mut b.clone(), y), &|n, l| {
            a.get(n, l) + 2.0 * of_sum(10 - n, l)
        });
        check(&|y| y.add_diagonal_product(2.0, &real, &b), &|n, l| {
            a.get(n, l) + 2.0 * f[n].re * b.get(n, l)
        });
        check(&|y| y.set_combination(&complex, &[b.clone(), c.clone()]), &|n, l| {
            f[0] * b.get(n, l) + f[1] * c.get(n, l)
        });
        check(&|y| y.gather(9, &complex, &[5, 0], &b), &|n, l| match n {
            9 => f[0] * b.get(5, l),
            10 => f[1] * b.get(0, l),
            _ => a.get(n, l),
        });
    });
}

#[test]
fn any_number_of_vectors_fade() {
    on_all(|lanes, tolerance| {
        for count in 0..=7 {
            let (phases, decays, weights) =
                (scattered(1, 11), scattered(2, count), scattered(3, count));
            let (start, source): (Vec<_>, _) =
                ((0..count).map(|j| filled(lanes, j, 11)).collect(), filled(lanes, 9, 11));
            let (mut vectors, mut sum) = (start.clone(), source.clone());
            Fading::new(lanes, &phases, &decays).step(
                &mut vectors,
                &mut source.clone(),
                &lanes.complex_table(weights.clone()),
                &mut sum,
            );
            let faded = |j: usize, n: usize, lane| {
                phases[n] * (decays[j] * start[j].get(n, lane) + source.get(n, lane))
            };
            for (j, vector) in vectors.iter().enumerate() {
                assert_lanes(lanes, vector, tolerance, |n, lane| faded(j, n, lane));
            }
            assert_lanes(lanes, &sum, tolerance, |n, lane| {
                (0..count).map(|j| weights[j] * faded(j, n, lane)).sum()
            });
        }
    });
}

#[test]
fn an_attenuation_reports_what_it_takes() {
    on_all(|lanes, tolerance| {
        let (factors, start) = ([0.5, 1.0, 1.0, 0.0, 0.9], filled(lanes, 1, 5));
        let mut batch = start.clone();
        let loss = Attenuation::new(lanes, &factors).apply(&mut batch);
        assert_lanes(lanes, &batch, tolerance, |n, lane| factors[n] * start.get(n, lane));
        for (lane, loss) in loss.iter().enumerate().take(lanes.width()) {
            assert!((start.norms()[lane] - batch.norms()[lane] - loss).abs() < tolerance);
        }
    });
}

#[test]
fn sums_and_searches() {
    on_all(|lanes, tolerance| {
        let pair = [1, 2].map(|seed| filled(lanes, seed, 43));
        let weights = lanes.table((0..43).map(|n| n as f64 / 43.0));
        let mut cumulative = Cumulative::new(lanes, 43);
        let totals = cumulative.sum(&pair);
        for lane in 0..lanes.width() {
            let (a, b) = (pair[0].lane(lane), pair[1].lane(lane));
            let dot: C = a.iter().zip(&b).map(|(a, b)| a.conj() * b).sum();
            assert!((pair[0].dots(&pair[1])[lane] - dot).norm() < tolerance);
            let weighted: f64 = (0..43).map(|n| a[n].norm_sqr() * n as f64 / 43.0).sum();
            let mut labels = Vec::new();
            pair[0].weighted_norms((0..6).map(|label| (label, &weights)), |label, sums| {
                assert!((sums[lane] - weighted).abs() < tolerance);
                labels.push(label);
            });
            assert_eq!(labels, [0, 1, 2, 3, 4, 5]);
            let mut sum = 0.0;
            for n in 0..43 {
                let density = a[n].norm_sqr() + b[n].norm_sqr();
                assert_eq!(cumulative.find(&pair, lane, sum + density / 2.0), n);
                sum += density;
            }
            assert!((totals[lane] - sum).abs() < tolerance);
            assert!((pair[0].norms()[lane] + pair[1].norms()[lane] - sum).abs() < 2.0 * tolerance);
        }
    });
}

#[test]
fn shears_follow_their_definition() {
    check_shears([0, 1, 2, 3, 4, 5, 6, 7, 8]);
    check_shears([3; 9]);
}

/// Each point's coefficients come from its seed.
fn check_shears(seeds: [usize; 9]) {
    on_all(|lanes, tolerance| {
        let point = |n: usize| {
            let f = scattered(n, 6);
            let strength = f64::from((2..7).contains(&n));
            let shears = [f[1].re, f[2].re, f[3].re].map(|s| s * strength);
            ShearPoint { before: f[0], shears, after: [f[4], f[5]] }
        };
        let points = seeds.map(point);
        let (start, z) = ([1, 2].map(|seed| filled(lanes, seed, 9)), filled(lanes, 3, 3));
        let mut pair = start.clone();
        Shears::new(lanes, &points).apply(&mut pair, &z);
        for (side, batch) in pair.iter().enumerate() {
            assert_lanes(lanes, batch, tolerance, |n, lane| {
                let p = points[n];
                let (mut a, mut b) = (start[0].get(n, lane), start[1].get(n, lane) * p.before);
                a += z.get(0, lane) * p.shears[0] * b;
                b += z.get(1, lane) * p.shears[1] * a;
                a += z.get(2, lane) * p.shears[2] * b;
                [a, b][side] * p.after[side]
            });
        }
    });
}

#[test]
fn matrix_products() {
    on_all(|lanes, tolerance| {
        let (source, start, f) = (filled(lanes, 1, 13), filled(lanes, 2, 10), scattered(3, 130));
        for imaginary in [0.0, 1.0] {
            let entry = |row: usize, column: usize| {
                let value = f[row * 13 + column] * f64::from(row.abs_diff(column) < 3);
                C::new(value.re, imaginary * value.im)
            };
            let product = |n, l| (0..13).map(|k| entry(n, k) * source.get(k, l)).sum::<C>();
            let (matrix, mut out) = (DenseMatrix::new(lanes, [10, 13], entry), start.clone());
            matrix.add_product(-0.5, &source, &mut out);
            assert_lanes(lanes, &out, tolerance, |n, l| start.get(n, l) - 0.5 * product(n, l));
            matrix.apply(&source, &mut out);
            assert_lanes(lanes, &out, tolerance, product);
        }
        let mut out = start.clone();
        let run = std::array::from_fn(|k| k as f64 + 1.0);
        BandedMatrix::new(lanes, &[(7, f[0], run)]).apply(&source, &mut out);
        assert_lanes(lanes, &out, tolerance, |n, l| {
            f[0] * source.get(0, l) * run.get((n + 3) % 10).unwrap_or(&0.0)
        });
    });
}

#[test]
fn adjoints_of_squares() {
    on_all(|lanes, tolerance| {
        let cells = || (0..19).flat_map(|row| (0..19).map(move |column| (row, column)));
        let [a, b, c, mut out] = [1, 2, 3, 4].map(|seed| {
            let mut square = Square::zeros(lanes, 19);
            cells().zip(scattered(seed, 361)).for_each(|((i, j), z)| square.set(i, j, z));
            square
        });
        out.set_adjoint(&a);
        assert!(cells().all(|(i, j)| out.get(i, j) == a.get(j, i).conj()));
        out.set_blend(&a, &b, &c);
        for (i, j) in cells() {
            let expected = b.get(i, j) * a.get(i, j) + c.get(i, j) * a.get(j, i).conj();
            assert!((out.get(i, j) - expected).norm() < tolerance);
        }
    });
}

#[test]
fn kernels_of_scalars_match_plain_arithmetic() {
    on_all(|lanes, tolerance| {
        let (start, other, keep, gain) =
            (filled(lanes, 1, 7), filled(lanes, 2, 7), scattered(3, 7), scattered(4, 7));
        let [keeps, gains] =
            [&keep, &gain].map(|values| lanes.complex_table(values.iter().copied()));
        let check = |change: &dyn Fn(&mut Batch), expected: &dyn Fn(usize, usize) -> Option<C>| {
            let mut batch = start.clone();
            change(&mut batch);
            assert_lanes(lanes, &batch, tolerance, |n, lane| {
                expected(n, lane).unwrap_or(start.get(n, lane))
            });
        };
        let own = std::array::from_fn(|lane| C::cis(lane as f64));
        check(&|batch| batch.set_point(2, &own), &|n, lane| (n == 2).then(|| own[lane]));
        check(&|batch| batch.copy_point(0, &other, 5), &|n, lane| {
            (n == 0).then(|| other.get(5, lane))
        });
        check(&|batch| batch.add_weighted_sum(&keeps, &other), &|n, lane| {
            (n == 0).then(|| {
                start.get(0, lane) + (0..7).map(|k| keep[k] * other.get(k, lane)).sum::<C>()
            })
        });
        check(&|batch| batch.decay_and_gain_from_first(&keeps, &gains), &|n, lane| {
            (n > 0).then(|| keep[n - 1] * start.get(n, lane) + gain[n - 1] * start.get(0, lane))
        });
        check(&|batch| batch.add_lane_scaled(-0.5, &other, &other), &|n, lane| {
            Some(start.get(n, lane) - 0.5 * other.get(0, lane) * other.get(n, lane))
        });
        check(&|batch| batch.add_tail(&other, 4), &|n, lane| {
            (n < 3).then(|| start.get(n, lane) + other.get(n + 4, lane))
        });
    });
}

#[test]
fn lanes_are_mixed_by_a_matrix() {
    on_all(|lanes, tolerance| {
        let (width, points) = (lanes.width(), 11);
        let sources = [1, 2].map(|seed| filled(lanes, seed, points));
        let (matrix, mut out) = (filled(lanes, 3, width + width.div_ceil(2)), lanes.batch(points));
        let norms = out.set_mixture(0.5, &matrix, &sources);
        assert_lanes(lanes, &out, 20.0 * tolerance, |n, lane| {
            let term = |c: usize| matrix.get(c, lane) * sources[c / width].get(n, c % width);
            0.5 * (0..matrix.points()).map(term).sum::<C>()
        });
        let ratios = (0..width).map(|lane| norms[lane] / out.norms()[lane]);
        assert!(ratios.into_iter().all(|ratio| (ratio - 1.0).abs() < tolerance));
    });
}

#[test]
fn only_the_first_lanes_of_two_batches_exchange() {
    on_all(|lanes, tolerance| {
        let (before, entries) = ([1, 2].map(|seed| filled(lanes, seed, 7)), scattered(3, 35));
        for count in [0, lanes.width() / 2, lanes.width() + 3] {
            let [mut a, mut b] = before.clone();
            a.exchange_with(&mut b, count, &lanes.complex_table(entries.clone()));
            for (side, after) in [a, b].iter().enumerate() {
                assert_lanes(lanes, after, tolerance, |n, lane| {
                    let (own, other) = (before[side].get(n, lane), before[1 - side].get(n, lane));
                    match lane < count {
                        true => entries[5 * n + side] * own + entries[5 * n + 2] * other,
                        false => entries[5 * n + 3 + side] * own,
                    }
                });
            }
        }
    });
}

#[test]
fn the_inverse_transform_undoes_the_forward_one() {
    on_all(|lanes, tolerance| {
        for shape in [vec![2], vec![30], vec![49], vec![512], vec![12, 32], vec![3, 7, 2]] {
            let points: usize = shape.iter().product();
            let (fourier, start) = (Fourier::new(lanes, &shape), filled(lanes, 1, points));
            let mut batch = start.clone();
            fourier.forward(&mut batch);
            fourier.inverse(&mut batch);
            assert_lanes(lanes, &batch, tolerance * points as f64, |n, lane| {
                points as f64 * start.get(n, lane)
            });
        }
    });
}

#[test]
fn each_lane_gets_its_own_exponentials() {
    on_all(|lanes, tolerance| {
        let rate = |lane: usize| C::new(0.002 * lane as f64, 0.3 - 0.05 * lane as f64);
        let (mut factors, start) = (lanes.batch(23), filled(lanes, 1, 23));
        factors.set_exponentials(
            &std::array::from_fn(rate),
            &lanes.table((0..23).map(f64::from)),
            11.0,
        );
        assert_lanes(lanes, &factors, tolerance.max(1e-6) * 2.0, |n, lane| {
            (rate(lane) * n as f64).exp()
        });
        factors.set_powers(&[C::I; MAX_WIDTH], &std::array::from_fn(|lane| rate(lane).exp()));
        let (mut batch, places) = (start.clone(), Vec::from_iter((0..23).rev()));
        assert_eq!(batch.multiply_by_lane(&factors, &places), batch.norms());
        assert_lanes(lanes, &batch, tolerance, |n, lane| {
            C::I * (rate(lane) * (22 - n) as f64).exp() * start.get(n, lane)
        });
    });
}
