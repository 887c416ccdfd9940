//! The packs in which a large run keeps its small entries.

use std::fs::{self, File};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use serde_json::Value;

use crate::lab::*;

/// It has more tasks than one pack takes.
const SWEEP: &str = "
accuracy: none
sweep: {level: {from: 0, to: 1, count: 2400}}
model: {epsilon: 1, lambda: 0.3, coupling: 1, sites: {a: {energy: level}}}
bath: {kind: white}
time: {end: 1, step: 0.5, outputs: 2}
stages:
  qme: {kind: master, equation: lindblad}
";

fn packs(lab: &Lab) -> Vec<PathBuf> {
    files_below(&lab.path(".holstein-cache/v1/packs"))
}

fn tasks_computed(record: &Value) -> u64 {
    record["stages"]["computed"].as_u64().unwrap()
}

#[test]
fn a_large_sweep_takes_few_files_and_gives_the_same_tables_on_any_threads() {
    let lab = Lab::new(SWEEP);
    lab.run(&["--threads", "3"]);
    // The one loose entry is the run's record.
    assert_eq!((packs(&lab).len(), lab.entries().len()), (2, 1));
    let tables = lab.tables();
    fs::remove_dir_all(lab.path("results")).unwrap();
    assert!(tasks_computed(&lab.run(&[])) == 0 && lab.tables() == tables);
    lab.holstein(&["cache", "verify"]).expect(0, &["2401 entries sound"]);
    fs::remove_dir_all(lab.path("results")).unwrap();
    lab.run(&["--threads", "1", "--cache", "fresh"]);
    assert!(lab.tables() == tables);
}

#[test]
fn the_loose_entries_of_earlier_runs_are_packed_when_a_large_one_reads_them() {
    let sweep_of = |levels: std::ops::Range<u32>| {
        edit(SWEEP, &[("{from: 0, to: 1, count: 2400}", &format!("{:?}", Vec::from_iter(levels)))])
    };
    let lab = Lab::new("");
    for levels in [0..200, 200..400] {
        lab.write("p.yaml", sweep_of(levels));
        lab.run(&[]);
    }
    assert_eq!((packs(&lab).len(), lab.entries().len()), (0, 401));
    let long_ago = SystemTime::now() - Duration::from_secs(30 * 86_400);
    lab.entries()
        .iter()
        .for_each(|entry| File::open(entry).unwrap().set_modified(long_ago).unwrap());
    lab.write("p.yaml", sweep_of(0..400));
    assert_eq!([(); 2].map(|()| tasks_computed(&lab.run(&[]))), [0, 0]);
    assert_eq!((packs(&lab).len(), lab.entries().len()), (1, 1));

    // They are as old as they were, and a stranger's file beside them is left alone.
    lab.write(".holstein-cache/v1/packs/mine.pack", "mine");
    lab.write("p.yaml", sweep_of(0..1));
    lab.run(&[]);
    lab.holstein(&["cache", "gc", "--older-than", "7"]).expect(0, &["removed 399"]);
    assert_eq!(lab.read(".holstein-cache/v1/packs/mine.pack"), "mine");
}

#[test]
fn damage_to_a_pack_is_noticed_and_repaired() {
    type Damage = fn(&mut Vec<u8>);
    let damages: [(Damage, u64); 4] = [
        (|bytes| bytes[1000] ^= 1, 1),
        (|bytes| *bytes.iter_mut().nth_back(100).unwrap() ^= 1, 300),
        (|bytes| bytes.truncate(bytes.len() / 2), 300),
        (Vec::clear, 300),
    ];
    for (damage, lost) in damages {
        let lab = Lab::new(&edit(SWEEP, &[("2400", "300")]));
        lab.run(&[]);
        let (tables, pack) = (lab.tables(), packs(&lab).remove(0));
        let mut bytes = fs::read(&pack).unwrap();
        damage(&mut bytes);
        fs::write(&pack, bytes).unwrap();
        lab.holstein(&["cache", "verify"]).expect(1, &["1 damaged"]);
        lab.holstein(&["plan", "p.yaml"]).expect(0, &["cache is damaged"]);
        fs::remove_dir_all(lab.path("results")).unwrap();
        let record = lab.run(&[]);
        assert!(
            tasks_computed(&record) == lost
                && record["repaired_cache_entries"] == 1
                && lab.tables() == tables
        );
        lab.holstein(&["cache", "verify"]).expect(0, &["301 entries sound and 0 damaged"]);
        lab.holstein(&["cache", "gc"]).expect(0, &["keeping 301 entries"]);
        assert_eq!(tasks_computed(&lab.run(&[])), 0);
    }
}

#[test]
fn gc_takes_only_the_unused_entries_out_of_a_pack() {
    let lab = Lab::new(&edit(SWEEP, &[("2400", "513")]));
    lab.run(&[]);
    lab.write("p.yaml", edit(SWEEP, &[("2400", "257")]));
    assert_eq!(tasks_computed(&lab.run(&[])), 0);
    let before = packs(&lab);
    lab.holstein(&["cache", "gc", "--dry-run"]).expect(0, &["would remove 256 packed entries"]);
    lab.holstein(&["cache", "gc", "--older-than", "1"]).expect(0, &["removed 0"]);
    let mut without_room = lab.command("sh", &["-c", "ulimit -f 1; exec \"$0\" cache gc", PROGRAM]);
    Ended::of(without_room.spawn().unwrap()).expect(0, &["256 stay in packs"]);
    assert_eq!(packs(&lab), before);
    // A second copy of every entry goes too.
    fs::copy(&before[0], before[0].with_file_name(format!("{:040}.pack", 0))).unwrap();
    lab.holstein(&["cache", "gc"]).expect(0, &["removed 769", "keeping 258"]);
    lab.holstein(&["cache", "verify"]).expect(0, &["258 entries sound"]);
    assert_eq!(tasks_computed(&lab.run(&[])), 0);
    lab.holstein(&["cache", "gc", "--all"]).expect(0, &[]);
    assert!(packs(&lab).is_empty());
}

#[test]
fn runs_that_pack_at_once_agree_and_upkeep_disturbs_neither() {
    let lab = Lab::new(&edit(SWEEP, &[("2400", "4500")]));
    let mut runs = ["a", "b"].map(|out| lab.start(&["run", "p.yaml", "--out", out]));
    wait_until("the runs compute", || lab.entries().len() > 5 || !packs(&lab).is_empty());
    while runs.iter_mut().any(|run| run.try_wait().unwrap().is_none()) {
        lab.holstein(&["cache", "verify"]).expect(0, &["0 damaged"]);
        lab.holstein(&["cache", "gc"]).expect(0, &[]);
    }
    runs.into_iter().for_each(|run| drop(Ended::of(run).expect(0, &[])));
    assert!(lab.tables_in("a") == lab.tables_in("b"));
    assert_eq!(tasks_computed(&lab.run(&[])), 0);
    lab.holstein(&["cache", "verify"]).expect(0, &["4503 entries sound"]);
}

#[test]
fn a_large_sweep_that_is_stopped_or_killed_keeps_its_work() {
    for (name, options) in [("INT", &[][..]), ("KILL", &["--checkpoint-every=0.2"])] {
        let lab = Lab::new(&edit(SWEEP, &[("2400", "6000"), ("step: 0.5", "step: 0.02")]));
        let child = lab.start(&[&["run", "p.yaml", "--threads=1"], options].concat());
        wait_until("work is kept", || {
            packs(&lab).iter().any(|path| path.extension().is_some()) || lab.entries().len() > 100
        });
        signal(&child, name);
        drop(Ended::of(child));
        assert!(tasks_computed(&lab.run(&[])) <= 6000 - 100, "{name}");
    }
}

#[test]
fn a_damaged_file_does_not_hide_the_entry_that_a_large_sweep_computes_again() {
    let lab = Lab::new(SWEEP);
    lab.run(&["--set=level=0"]);
    lab.entries().iter().for_each(|entry| fs::write(entry, "damaged").unwrap());
    assert_eq!([(); 2].map(|()| tasks_computed(&lab.run(&[]))), [2400, 0]);
}
