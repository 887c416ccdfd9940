//! Formulas mean what they mean on paper, and no text makes the parser panic.

use holstein_formula::{Formula, Function, nearest};
use num_complex::Complex64;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn of_x(text: &str) -> Function {
    Formula::parse(text).unwrap().bind(&["x"], |name| (name == "ε").then_some(0.25)).unwrap()
}

#[test]
fn values_at_three() {
    for (text, expected) in [
        ("-x^2", -9.0),
        ("2^3^2", 512.0),
        ("2**-1*x", 1.5),
        ("1/32", 0.03125),
        ("8/2/2 - 1 - 1", 0.0),
        ("1d-3 + 1E3 + .5", 1000.501),
        ("−x² × ϵ", -2.25),
        ("cos(π)", -1.0),
        ("step(x - 3) + step(x) + step(-x)", 1.5),
        ("min(x, 2, 5) + max(x, 7)", 9.0),
        ("(-x)^3", -27.0),
        ("i^2", -1.0),
        ("27.211386245988*eV + 0.529177210903*angstrom", 2.0),
        ("315775.02480407*kelvin", 1.0),
        ("fs", 41.341373335182),
    ] {
        let value = of_x(text).values(&[&[3.0]])[0];
        assert!((value - expected).abs() < 1e-11, "{text} gave {value}");
    }
}

#[test]
fn complex_values_need_an_explicit_i() {
    let wave = of_x("exp(i*x)");
    assert!(wave.is_complex());
    assert!((wave.complex_values(&[&[2.0]])[0] - Complex64::cis(2.0)).norm() < 1e-15);
    assert!(of_x("sqrt(x)").complex_values(&[&[-1.0]])[0].is_nan());
    assert!(of_x("max(sqrt(x), 0)").values(&[&[-1.0]])[0].is_nan());
}

#[test]
fn slopes_match_finite_differences() {
    let names = "exp log log10 log2 sqrt abs sin cos tan asin acos atan sinh cosh tanh sech asinh \
                 erf erfc step sign floor ceil";
    let calls = names.split_whitespace().map(|name| format!("{name}(0.9*x)"));
    for text in calls.chain(["x^x/(1 - x)", "-x^3 + min(x, 1)*max(x^2, 0)"].map(String::from)) {
        let function = of_x(&text);
        let around = function.values(&[&[0.4 - 1e-6, 0.4 + 1e-6]]);
        let slope = function.slopes(&[&[0.4]], 0)[0];
        assert!((slope - (around[1] - around[0]) / 2e-6).abs() < 1e-8, "{text}");
    }
}

#[test]
fn spelling_does_not_change_the_canonical_text() {
    assert_eq!(of_x("(x**2)/2 + 1e-3*ln(x)").to_string(), "x^2.0/2.0 + 0.001*log(x)");
    assert_eq!(of_x("4*ε*x").to_string(), of_x("1*x").to_string());
    assert_ne!(of_x("0.3*x").to_string(), of_x("(0.1 + 0.2)*x").to_string());
}

#[test]
fn errors_point_at_the_fault() {
    for (text, column, words) in [
        ("2x", 1, "needs `*`"),
        ("exp(x", 3, "never closed"),
        ("x +", 3, "ends"),
        ("0,5", 1, "decimals"),
        ("ε*epx(x)", 2, "`exp`"),
        ("${a}", 0, "param"),
        ("1e999", 0, "finite"),
        ("min(x)", 0, "two or more"),
    ] {
        let error = Formula::parse(text).unwrap_err();
        assert_eq!(error.place.start, column, "{text}");
        assert!(error.message.contains(words), "{text}: {error}");
    }
    for text in ["(".repeat(5000), "1+".repeat(4000) + "1", "-".repeat(9000), "1".repeat(20_000)] {
        assert!(Formula::parse(&text).unwrap_err().message.contains("a formula may"));
    }
}

#[test]
fn suggestions_are_close_or_absent() {
    assert_eq!(nearest("lamda", ["mass", "lambda"]), Some("lambda"));
    assert_eq!(nearest("eps", ["mass", "epsilon"]), Some("epsilon"));
    assert_eq!(nearest("KT", ["mu", "kT"]), Some("kT"));
    assert_eq!(nearest("banana", ["mass", "lambda"]), None);
}

fn well_formed() -> impl Strategy<Value = String> {
    prop::sample::select(vec!["x", "2", "0.5", "-3", "i"]).prop_map(String::from).prop_recursive(
        5,
        30,
        2,
        |inner| {
            prop_oneof![
                (inner.clone(), "[-+*/^]", inner.clone())
                    .prop_map(|(a, op, b)| format!("({a}){op}({b})")),
                ("-|sin|abs", inner).prop_map(|(name, a)| format!("{name}({a})")),
            ]
        },
    )
}

proptest! {
    #![proptest_config(Config {
        cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default()
    })]

    #[test]
    fn any_text_parses_or_names_a_place(text in "([-+*/^(), .0-9edx²−]|exp|min|\\PC){0,30}") {
        match Formula::parse(&text).and_then(|formula| formula.bind(&["x"], |_| None)) {
            Ok(function) => prop_assert_eq!(function.slopes(&[&[0.5, 2.0]], 0).len(), 2),
            Err(error) => prop_assert!(error.place.start <= text.chars().count()),
        }
    }

    #[test]
    fn the_canonical_text_reads_back_as_the_same_function(text in well_formed()) {
        let function = of_x(&text);
        let canonical = function.to_string();
        prop_assume!(!canonical.contains("NaN") && !canonical.contains("inf"));
        prop_assert_eq!(of_x(&canonical), function);
    }
}
