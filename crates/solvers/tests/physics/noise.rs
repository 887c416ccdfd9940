//! Sampled noise has the covariance that it claims.

use crate::fixtures::*;

#[test]
fn both_methods_reproduce_the_correlation_functions() {
    let mut shifted = Band::flat(-1.0, 4.0, 0.0);
    shifted.mu = 0.5;
    let baths = [band("lorentzian"), band("flat"), band("six_orbitals"), shifted];
    for (band, method) in baths
        .iter()
        .flat_map(|band| [(band, NoiseMethod::KarhunenLoeve), (band, NoiseMethod::Spectral)])
    {
        let mut problem = model_h(band.clone(), Space::hermite(4), 0.02);
        problem.times = Times::new(vec![0.53, 3.0], 0.02).unwrap();
        let mut settings = NoiseSettings::new(3);
        settings.method = Some(method);
        let noise = Noise::new(&problem, &settings).unwrap();
        assert!(noise.covariance_error() < 1e-4 && noise.warning().is_none());
        for correlation in noise.correlations(&problem, 20_000).unwrap() {
            let pointwise = band.correlations(0.5, &[correlation.lag]).unwrap()[0];
            for (k, pointwise) in pointwise.into_iter().enumerate() {
                assert!(
                    (correlation.sampled[k] - correlation.exact[k]).norm()
                        < 5.0 * correlation.stderr[k],
                    "{method:?}: {correlation:?}"
                );
                assert!((correlation.exact[k] - pointwise).norm() < 0.1, "{correlation:?}");
                assert!(correlation.stderr[k] < 0.03);
            }
        }
    }
}

#[test]
fn the_method_is_chosen_by_size_and_a_looser_tolerance_keeps_fewer_terms() {
    let noise = |step: f64, tolerance: f64| {
        let mut settings = NoiseSettings::new(1);
        settings.tolerance = tolerance;
        Noise::new(&model_h(band("flat"), Space::hermite(4), step), &settings).unwrap()
    };
    let (tight, loose) = (noise(0.1, 1e-5), noise(0.1, 1e-2));
    assert_eq!(
        (tight.method(), noise(0.01, 1e-4).method()),
        (Some(NoiseMethod::KarhunenLoeve), Some(NoiseMethod::Spectral))
    );
    assert!(loose.terms() < tight.terms() && tight.covariance_error() < 1e-5);
    assert!((1e-5..1e-2).contains(&loose.covariance_error()));
}

#[test]
fn halving_the_step_refines_the_same_white_paths() {
    let mut problem = small_white(Space::hermite(4), 0.1);
    let paths = |problem: &Problem| {
        Noise::new(problem, &NoiseSettings::new(1)).unwrap().paths(problem, 4000)
    };
    let coarse = paths(&problem);
    problem.times = problem.times.halved();
    assert!(
        paths(&problem)
            .concat()
            .concat()
            .iter()
            .zip(coarse.concat().concat())
            .all(|(a, b)| (a - b).norm() < 1e-12)
    );
    for (k, c) in [(0, 0.7), (1, 1.3)] {
        let variance = coarse.iter().map(|path| path[2][k].norm_sqr()).sum::<f64>() / 4000.0;
        assert_close(variance / (2.0 * c), 1.0, 0.06, k);
    }
}

#[test]
fn the_noise_of_a_long_run_has_one_variance_throughout_and_costs_no_more_for_a_wider_band() {
    let of = |width: f64, times: Times| {
        let problem = resonant_level(0.0, 0.1, Band::lorentzian(width, 0.5, 0.5), times);
        (Noise::new(&problem, &NoiseSettings::new(1)).unwrap(), problem)
    };
    let even = times(12_000.0, 0.1, 3001);
    let uneven = Times::new(
        (0..=3000).map(|k| 4.0 * f64::from(k) + 0.03 * f64::from(k / 1000)).collect(),
        0.1,
    )
    .unwrap();
    // The variance of ∫ξ over 4 units of time, as the double integral of c±.
    let lags: Vec<f64> = (0..4000).map(|k| (f64::from(k) + 0.5) / 1000.0).collect();
    let correlations = Band::lorentzian(2.0, 0.5, 0.5).correlations(1.0, &lags).unwrap();
    let exact = [0, 1].map(|k| {
        lags.iter().zip(&correlations).map(|(lag, c)| 2e-3 * (4.0 - lag) * c[k].re).sum::<f64>()
    });
    for times in [even.clone(), uneven] {
        let (noise, problem) = of(2.0, times);
        assert!(noise.covariance_error() < 1e-4, "{}", noise.covariance_error());
        let paths = noise.paths(&problem, 24);
        for (k, first) in (0..2).flat_map(|k| (0..3000).step_by(25).map(move |first| (k, first))) {
            let squares = paths
                .iter()
                .flat_map(|path| path[first..=first + 25].windows(2))
                .map(|pair| (pair[1][k] - pair[0][k]).norm_sqr());
            assert_close(squares.sum::<f64>() / 600.0 / exact[k], 1.0, 0.2, (k, first));
        }
    }
    let ((narrow, _), (wide, _), (longer, _)) =
        (of(2.0, even.clone()), of(1e4, even), of(2.0, times(1e5, 0.1, 2)));
    assert!(
        wide.covariance_error() < 1e-4
            && wide.terms() < 2 * narrow.terms()
            && longer.terms() == narrow.terms()
    );
}

#[test]
fn an_output_next_to_the_start_changes_no_mean_and_is_not_blamed_on_another_bath() {
    let [plain, with_early_output] = [vec![2.0], vec![1e-9, 2.0]].map(|outputs| {
        let (last, mut problem) =
            (outputs.len() - 1, model_h(band("flat"), Space::hermite(12), 0.02));
        problem.times = Times::new(outputs, 0.02).unwrap();
        sums(&problem, Sse::new(NonMarkovian), 4000).weighted(last, P1)
    });
    assert!(plain.stderr < 0.02 * plain.mean);
    assert_close(with_early_output.mean, plain.mean, 6.0 * plain.stderr, "P1");
}
