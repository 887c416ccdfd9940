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
