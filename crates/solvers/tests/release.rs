//! A program that was written against a release compiles, and gives the same numbers.

#[allow(deprecated, reason = "what was released must keep working")]
#[rustfmt::skip]
#[path = "../../../tests/stored/release-1/program.rs"]
mod first;

#[test]
fn a_program_for_the_first_release_gives_its_numbers() {
    let (now, then) =
        (first::report().unwrap(), include_str!("../../../tests/stored/release-1/program.txt"));
    assert_eq!(now.lines().count(), then.lines().count());
    for (now, then) in now.lines().zip(then.lines()) {
        let agree = |(now, then): (&str, &str)| match (now.parse::<f64>(), then.parse::<f64>()) {
            (Ok(now), Ok(then)) => (now - then).abs() <= 1e-8 * then.abs().max(1.0),
            _ => now == then,
        };
        let [ours, theirs] = [now, then].map(|line| line.split(' ').count());
        assert!(
            ours == theirs && now.split(' ').zip(then.split(' ')).all(agree),
            "{now}\nwas\n{then}"
        );
    }
}
