//! `state: true`: the density matrix as a table.

use holstein_physics::Problem;
use holstein_physics::discrete::{Configuration, FockSpace};

use crate::spec::schema::Key;
use crate::table::{Table, row};

pub(super) const KEYS: &[Key] = &[Key::flag(
    "state",
    "Whether to keep the molecule's density matrix, in the [tables](tables.md#the-density-matrix) \
     `state` and `basis`.",
)];

/// The number of entries that it has at one time. There are none between two sectors.
pub(super) fn entries(problem: &Problem) -> usize {
    let shells = FockSpace::of(&problem.model).shells;
    let of_sector = |size: usize| size.saturating_mul(problem.space.size()).saturating_pow(2);
    let all = shells.iter().map(|shell| of_sector(shell.size())).fold(0, usize::saturating_add);
    if problem.state { all } else { 0 }
}

/// The spin orbitals that hold an electron, as `initial.occupied` names them.
fn occupied(problem: &Problem, electrons: &FockSpace, configuration: Configuration) -> String {
    let Some(sites) = &problem.model.sites else { return String::new() };
    let spins: &[&str] = if electrons.spins == 1 { &[""] } else { &["_up", "_down"] };
    let names = spins
        .iter()
        .flat_map(|spin| sites.sites.iter().map(move |site| format!("{}{spin}", site.name)));
    let held = names.enumerate().filter(|(orbital, _)| configuration.holds(*orbital));
    Vec::from_iter(held.map(|(_, name)| name)).join(" ")
}

/// They are empty unless the state was asked for. It ends each output's `densities`.
pub(super) fn tables(problem: &Problem, densities: &[Vec<f64>]) -> [Table; 2] {
    let (mut state, mut basis) = (Table::new("state"), Table::new("basis"));
    if !problem.state {
        return [state, basis];
    }
    let (electrons, size) = (FockSpace::of(&problem.model), problem.space.size());
    let mut sectors = Vec::new();
    for shell in electrons.shells.iter() {
        sectors.push(basis.rows as u64..(basis.rows + shell.size() * size) as u64);
        for &configuration in &shell.configurations {
            let occupied = occupied(problem, &electrons, configuration);
            for n in 0..size as u64 {
                let (index, level) = (basis.rows as u64, shell.charge() as u64);
                basis.push(row!(index, level, occupied = &*occupied, n));
            }
        }
    }
    for (&t, numbers) in problem.times.outputs().iter().zip(densities) {
        let values = numbers[numbers.len() - 2 * entries(problem)..].as_chunks().0;
        let places = sectors.iter().flat_map(|own| {
            own.clone().flat_map(|column| own.clone().map(move |row| (row, column)))
        });
        for ((row, column), &[re, im]) in places.zip(values) {
            let cells = row!(t, row, column, re, im);
            state.push(cells.into_iter().skip(usize::from(problem.times.is_steady())));
        }
    }
    [state, basis]
}
