use proptest::prelude::*;

use super::*;
use crate::input::decode::decode;

fn read(bytes: &[u8], names: [Option<&str>; 2]) -> Result<[Vec<f64>; 2], String> {
    let choices = names.map(|name| ColumnChoice { name: name.map(String::from), has_unit: false });
    let source = Source::new("t", decode(bytes).ok_or("binary")?);
    read_columns(&source, &choices).map_err(|fault| fault.to_string())
}

const NAMES: [Option<&str>; 2] = [Some("r"), Some("U")];
const CLEAN: &str = "r,U\n-1,2.5\n0,0.001\n0.5,-3\n2,4\n";

#[test]
fn files_as_people_save_them_give_the_same_numbers() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let texts = [
        CLEAN,
        "\u{feff}R , u\r\n-1 , 2.5\r\n\r\n0 , 1e-3\r\n,\r\n0.5 , −3\r\n2 , +4,\r\n",
        "sep=;\nScan of 2024;;\n\nr;U\n-1;2,5\n0;1,0E-03\n0,5;-3\n2;4\n",
        "# made by a program, version 2\n#   r   U\n 2  4.0D+00\n 0.5  -3.0d0 # minimum\n 0  1.0D-03\n! gap\n-1  2.5",
        "note\tU\tr\na\t2,5\t-1\nb\t0,001\t0\n\t-3\t0,5\nd\t4\t2\r",
        "\"r\",\"U\"\n\"-1\",\"2,5\"\n\"0\",\"0,001\"\n\"0,5\",\"-3\"\n\"2\",\"4\"\n",
        "r U\n-1 2,5\n0 0,001\n0,5 -3\n2 4\n",
    ];
    let encoded = [
        utf16(CLEAN),
        utf16(&format!("\u{feff}{CLEAN}")),
        [b"# \xc5ngstr\xf6m\n", CLEAN.as_bytes()].concat(),
    ];
    for bytes in texts.map(|text| text.as_bytes().to_vec()).into_iter().chain(encoded) {
        let expected = [vec![-1.0, 0.0, 0.5, 2.0], vec![2.5, 0.001, -3.0, 4.0]];
        assert_eq!(read(&bytes, NAMES), Ok(expected), "{}", String::from_utf8_lossy(&bytes));
    }
    assert_eq!(
        read(&CLEAN.as_bytes()[4..], [None; 2]),
        read(CLEAN.as_bytes(), [Some("1"), Some("2")])
    );
}

#[test]
fn units_in_headings_are_applied() {
    for heading in [&b"r (\xc5),U [eV]"[..], b"r(angstrom),U(ev)", b"r,U\nAngstrom,eV"] {
        let [x, y] = read(&[heading, &CLEAN.as_bytes()[3..]].concat(), NAMES).unwrap();
        assert!((x[3] - 3.779_452_249).abs() < 1e-8 && (y[3] - 0.146_997_288_7).abs() < 1e-9);
    }
}

#[test]
fn units_are_applied_to_columns_that_are_chosen_by_number() {
    let rows = CLEAN[3..].replace(',', " ");
    for heading in [
        "# r(Ang) U(eV)\n# by DFT",
        "r/A U / eV",
        "r U\n(A) (eV)",
        "r U\nAng eV",
        "# r U\n# [angstrom] [eV]",
    ] {
        let [x, y] = read(format!("{heading}{rows}").as_bytes(), [Some("1"), Some("2")]).unwrap();
        assert!((x[3] - 3.779_452_249).abs() < 1e-8, "{heading}");
        assert!((y[3] - 0.146_997_288_7).abs() < 1e-9, "{heading}");
    }
    let unaligned = format!("distance (bohr) neutral energy (eV){rows}");
    assert!(read(unaligned.as_bytes(), [None; 2]).unwrap_err().contains("`x_unit`"));
    // One electronvolt is 23.0605 kcal/mol.
    let ratio = units::size("eV").unwrap() / units::size("kcal/mol").unwrap();
    assert!((ratio - 23.0605).abs() < 1e-4);
}

#[test]
fn doubtful_files_are_refused_with_the_line_and_the_cause() {
    for (text, words) in [
        ("r,U\n1,5,2,5\n2,5,3,5\n3,5,1,5\n4,5,2,5", "t:2:1: this row has 4 cells"),
        ("r\tU\n1\t1,234\n2\t2,500\n3\t900\n4\t5", "decimals or thousands"),
        ("r,U\n1,O.5\n2,3\n3,1\n4,2\n5,1", "t:2:1: this row is partly"),
        ("r,U\n1,2\n2,nan\n3,1\n4,2\n5,1", "t:3:1: `nan`"),
        ("r,U\n1,2\n2,\n3,1\n4,2\n5,1", "t:3:1: the empty cell"),
        ("r,U\n1,2\n#N/A,7\n3,1\n4,2\n5,1", "t:3:1: `#N/A`"),
        ("r,U\nfurlong,eV\n1,2\n2,3\n3,1\n4,2", "`furlong` is not known"),
        ("r,U\n1,2\n2,3\n2,1\n4,2", "t:4:1: this row repeats"),
        ("r,U\n1,2\n2,3", "at least 4"),
        ("r,V\n1,2\n2,3\n3,1\n4,2", "no column `U`"),
        ("r,U [erg]\n1,2\n2,3\n3,1\n4,2", "`y_unit`"),
        ("", "no rows"),
    ] {
        let message = read(text.as_bytes(), NAMES).unwrap_err();
        assert!(message.contains(words), "{text}: {message}");
    }
}

proptest! {
    #![proptest_config(crate::seeded(3000))]

    #[test]
    fn any_file_gives_ascending_columns_or_a_fault(text in "(r|U|[0-9]|[0-9]|[-.,;\t \"#(eÅ\\]\\[]|,|\n|\n[0-9],[0-9]|\\PC){0,60}", junk: Vec<u8>, named: bool) {
        for bytes in [text.as_bytes(), &junk] {
            if let Ok([x, y]) = read(bytes, if named { NAMES } else { [None; 2] }) {
                prop_assert!(x.len() == y.len() && x.len() >= 4 && x.is_sorted_by(|a, b| a < b));
            }
        }
    }
}
