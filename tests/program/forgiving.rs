//! A pipeline as people save and type it means what the clean one does.

use crate::lab::*;

#[test]
fn variants_of_a_pipeline_compute_nothing_new() {
    let lab = Lab::new(SMALL);
    lab.run(&[]);
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let greek = [
        ("params: {eps:", "params: {ε:"),
        ("  epsilon: eps", "  ε: ϵ"),
        ("  lambda: eps", "  λ: ε"),
        ("12/eps", "12/ε × π/pi"),
    ];
    let anchors = [
        (
            "params:",
            "x-base: &base {kind: gaussian, q0: 7}\nmoved: &moved {<<: *base, q0: -1}\nparams:",
        ),
        ("{kind: gaussian, q0: -1, p0: 0.5}", "{<<: [*moved], p0: 0.5}"),
    ];
    let texts = [
        format!("\u{feff}{SMALL}"),
        SMALL.replace('\n', "\r\n"),
        SMALL.replace('\n', "\r"),
        format!("%YAML 1.2\n---\n{SMALL}...\n"),
        SMALL.replace(": ", ":\u{a0}"),
        edit(SMALL, &greek),
        edit(SMALL, &anchors),
        edit(
            SMALL,
            &[
                ("0.05", "5d-2"),
                ("0.5}", "'5E-1'}"),
                ("300", "\"3_00\""),
                ("seed: 1", "seed: '1'"),
                ("q0: -1", "q0: −1"),
                ("x^2", "x²"),
            ],
        ),
        edit(SMALL, &[("kind: white", "kind: White"), ("lindblad", "Lindblad")]),
    ];
    let encoded = [
        utf16(&format!("\u{feff}{SMALL}"), u16::to_be_bytes),
        utf16(SMALL, u16::to_le_bytes),
        [b"# Schr\xf6dinger\n", SMALL.as_bytes()].concat(),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
        lab.write("p.yaml", &bytes);
        assert_eq!(computed(&lab.run(&[])), [""; 0], "{}", String::from_utf8_lossy(&bytes));
    }
}
