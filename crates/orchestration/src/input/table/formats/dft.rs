//! Densities of states as VASP and Quantum ESPRESSO write them: in states per eV, against eV.

use std::sync::Arc;

use crate::input::table::rows::{Row, number, rows};
use crate::input::table::sheet::Sheet;
use crate::{Fault, Source};

const DOSCAR_HEADER_LINES: usize = 5;

/// Gives the sheet its headings. With two spins, the usual value is their sum, in a new last column.
/// That is what the same program reports without spin.
fn label(
    sheet: &mut Sheet,
    header: &Row,
    names: &[String],
    has_two_spins: bool,
) -> Result<(), Fault> {
    let width = names.len() + 1;
    sheet.check_widths(width..=width)?;
    let with_unit = |name: &String| {
        let is_integrated = name.to_lowercase().starts_with("int");
        format!("{name} ({})", if is_integrated { "states" } else { "states/eV" })
    };
    let energy = if sheet.format == Some(VASP) { "energy (eV)" } else { "E (eV)" };
    let mut cells: Vec<String> =
        std::iter::once(energy.into()).chain(names.iter().map(with_unit)).collect();
    sheet.usual_columns = Some([0, 1]);
    if has_two_spins {
        let (up, down) = (sheet.numbers(1)?, sheet.numbers(2)?);
        for (row, (up, down)) in sheet.data.iter_mut().zip(up.into_iter().zip(down)) {
            row.cells.push(format!("{:e}", up + down));
        }
        sheet.usual_columns = Some([0, cells.len()]);
        cells.push("total (states/eV)".into());
    }
    sheet.headings = Some(Row { cells, ..header.clone() });
    Ok(())
}

const VASP: &str = "a VASP DOSCAR";

/// After five lines, of which the fourth is `CAR`, comes `EMAX EMIN NEDOS EFERMI 1` and the NEDOS rows
/// of the total density. The projections on each atom that may follow are not read.
pub(super) fn doscar(source: &Arc<Source>) -> Option<Result<Sheet<'_>, Fault>> {
    let lines: Vec<&str> = source.text.split_inclusive('\n').take(DOSCAR_HEADER_LINES).collect();
    let counts_atoms = lines.first()?.split_whitespace().all(|word| word.parse::<u32>().is_ok());
    if !counts_atoms || lines.get(3)?.trim() != "CAR" {
        return None;
    }
    let start: usize = lines.iter().map(|line| line.len()).sum();
    Some(read_doscar(source, rows(&source.text, ' ').skip_while(|row| row.bytes.start < start)))
}

fn read_doscar(
    source: &Arc<Source>,
    mut rows: impl Iterator<Item = Row>,
) -> Result<Sheet<'_>, Fault> {
    let unfinished = "the calculation did not finish, or the file was cut short";
    let Some(header) = rows.next() else {
        return Err(source
            .place(0..1)
            .fault(format!("this DOSCAR has only its header; {unfinished}")));
    };
    let fault = |message: String| source.place(header.bytes.clone()).fault(message);
    // From 10,000 rows on, NEDOS runs into EMIN, which has eight decimals.
    let cells: Vec<&str> = header.cells.iter().map(String::as_str).collect();
    let (count, fermi_level) = match cells[..] {
        [_, _, count, fermi_level, _] => (Some(count), fermi_level),
        [_, joined, fermi_level, _] => {
            (joined.split_once('.').and_then(|(_, end)| end.get(8..)), fermi_level)
        }
        _ => (None, ""),
    };
    let (Some(count), Some(fermi_level)) =
        (count.and_then(|count| count.parse().ok()), number(fermi_level))
    else {
        return Err(fault("this line of a DOSCAR should give EMAX, EMIN, NEDOS, the Fermi level and 1; copy the file again".into()));
    };
    let data: Vec<Row> = rows.take(count).collect();
    if data.len() < count {
        return Err(fault(format!(
            "this DOSCAR promises {count} rows, and has {}; {unfinished}",
            data.len()
        )));
    }
    let mut sheet =
        Sheet { format: Some(VASP), fermi_level: Some(fermi_level), ..Sheet::new(source, data)? };
    let has_two_spins = sheet.width() == 5;
    let names: &[&str] = if has_two_spins {
        &["up", "down", "integrated up", "integrated down"]
    } else {
        &["dos", "integrated"]
    };
    label(
        &mut sheet,
        &header,
        &names.iter().map(|&name| name.into()).collect::<Vec<_>>(),
        has_two_spins,
    )?;
    Ok(sheet)
}

/// `dos.x` starts with `# E (eV) dos(E) Int dos(E) EFermi = 6.397 eV`, and `projwfc.x` with
/// `# E (eV) ldos(E) pdos(E) …`. With spin, `dos` becomes `dosup` and `dosdw`.
pub(super) fn quantum_espresso(source: &Arc<Source>) -> Option<Result<Sheet<'_>, Fault>> {
    let header = rows(&source.text, ' ').next().filter(|row| row.is_comment)?;
    let text = header.cells.join(" ");
    let text = text.strip_prefix("E (eV) ").or(text.strip_prefix("E(eV) "))?;
    let (names, fermi_levels) = text.split_once("EFermi").unwrap_or((text, ""));
    let names = names.replace("Int dos", "Int_dos");
    let names: Vec<String> = names.split_whitespace().map(|name| name.replace('_', " ")).collect();
    if names.is_empty() || !names.iter().all(|name| name.contains("dos") && name.contains("(E)")) {
        return None;
    }
    // A fixed magnetisation gives each spin a Fermi level of its own, and then the metal has none.
    let fermi_levels: Vec<f64> = fermi_levels.split([' ', '=']).filter_map(number).collect();
    let fermi_level = fermi_levels
        .first()
        .copied()
        .filter(|first| fermi_levels.iter().all(|level| level == first));
    let data: Vec<Row> = rows(&source.text, ' ').filter(|row| !row.is_comment).collect();
    // Someone may have cut columns out, or saved them with commas; then it is a plain table.
    data.first().filter(|row| {
        row.cells.len() > 1
            && row.cells.len() <= names.len() + 1
            && row.numbers() == row.cells.len()
    })?;
    let names = &names[..data[0].cells.len() - 1];
    Some(Sheet::new(source, data).and_then(|sheet| {
        let mut sheet = Sheet {
            format: Some("a density of states from Quantum ESPRESSO"),
            fermi_level,
            has_two_fermi_levels: fermi_level.is_none() && !fermi_levels.is_empty(),
            ..sheet
        };
        label(&mut sheet, &header, names, names.len() > 1 && names[0].contains("dosup"))?;
        Ok(sheet)
    }))
}
