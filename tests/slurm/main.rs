//! `--executor slurm` on a real, private cluster, and the other tests that need root.
//! `cargo xtask test-slurm` runs these.

#![cfg(unix)]

mod cluster;
#[allow(dead_code)]
#[path = "../program/lab.rs"]
mod lab;
mod python;
mod sites;
mod users;

use std::path::PathBuf;
use std::process::{Child, Command};

use cluster::Cluster;
use lab::*;

/// Three points, each with a solve, a chunk and the pilot that estimates its error, which make a
/// job each.
fn sweep(step: &str) -> String {
    edit(SMALL, &[("step: 0.05", step), ("300", "32")]) + "sweep: {ratio: [1, 0.5, 0.25]}\n"
}

/// Without a pilot, so that every job and every entry of the cache is a stage's own.
fn without_estimates() -> String {
    format!("{SMALL}accuracy: none\n")
}

const QUICK: &str = "step: 0.05";
/// Long enough for each job to be caught running.
const SLOW: &str = "step: 0.00002";

struct Trial {
    cluster: Cluster,
    lab: Lab,
}

impl Trial {
    fn new(pipeline: &str, settings: &str) -> Self {
        Self::on(Cluster::start(settings), pipeline)
    }

    fn with_accounting(pipeline: &str) -> Self {
        Self::on(Cluster::start_with_accounting(), pipeline)
    }

    fn on(cluster: Cluster, pipeline: &str) -> Self {
        let lab = Lab::new(pipeline);
        lab.write("slurm.yaml", "poll_seconds: 0.3\nsettle_seconds: 2\njob_seconds: 0.001\n");
        Self { cluster, lab }
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.lab.command(PROGRAM, arguments);
        command.env("SLURM_CONF", self.cluster.configuration());
        command
    }

    fn start(&self, arguments: &[&str]) -> Child {
        self.command(arguments).spawn().unwrap()
    }

    fn driver(&self, options: &[&str]) -> Command {
        self.command(
            &[&["run", "p.yaml", "--executor", "slurm", "--profile", "slurm.yaml"], options]
                .concat(),
        )
    }

    fn drive(&self, options: &[&str]) -> Child {
        self.driver(options).spawn().unwrap()
    }

    /// How many files and folders the driver has left, apart from its lock.
    fn batch_files(&self) -> usize {
        let users = std::fs::read_dir(self.lab.path(".holstein-cache/slurm")).unwrap();
        users.map(|user| std::fs::read_dir(user.unwrap().path()).unwrap().count() - 1).sum()
    }

    /// The main file of the first batch.
    fn contents(&self) -> PathBuf {
        let mut files = files_below(&self.lab.path(".holstein-cache/slurm")).into_iter();
        files.find(|path| path.ends_with("contents")).unwrap()
    }

    /// The id of a job that is running now.
    fn running_job(&self) -> String {
        let mut running = Vec::new();
        wait_until("a job runs", || {
            running = self.cluster.jobs("running");
            !running.is_empty()
        });
        running.remove(0)
    }

    #[track_caller]
    fn assert_same_as_local(&self, folder: &str) {
        self.lab
            .holstein(&["run", "p.yaml", "--out", "local", "--cache", "local-cache"])
            .expect(0, &[]);
        assert!(self.lab.tables_in(folder) == self.lab.tables_in("local"));
    }
}

#[test]
#[ignore = "needs root and Slurm"]
fn steady_states_and_their_choices_give_a_local_runs_bytes() {
    let pipeline = "\
sweep: {bias: [0.4, 1.2]}
model: {epsilon: 0.5, u0: x^2/2, u1: x^2/2 + 0.5*x + 0.3, lambda: 0.1, coupling: 1}
space: {kind: hermite, states: auto}
leads:
  left: {kind: lorentzian, width: 4, mu: bias/2, kT: 0.3}
  right: {kind: lorentzian, width: 3, mu: -bias/2, kT: 0.4}
stages:
  iv: {kind: steady, equation: heom, derivative: bias, heat: true}
";
    let trial = Trial::new(pipeline, "");
    Ended::of(trial.drive(&[])).expect(0, &["submitted Slurm array"]);
    trial.assert_same_as_local("results/p");
}

#[test]
#[ignore = "needs root and Slurm"]
fn drives_damping_spectra_and_rate_constants_give_a_local_runs_bytes() {
    let pipeline = "\
model: {epsilon: 0.5, u0: x^2/2, u1: (x - 0.5)^2/2, gamma: 0.05}
space: {kind: hermite, states: 16}
bath: {kind: lorentzian, width: 10, kT: 0.5}
damping: {rate: 0.1}
initial: {kind: gaussian, q0: 0}
time: {end: 20, outputs: 11}
stages:
  slow: {kind: steady, equation: lindblad, slowest_rate: true}
  pulse: {kind: master, equation: nmqme, initial: {kind: steady}, bath: {shift: exp(-(t - 5)^2)}}
  line: {kind: spectrum, equation: nmqme, dipole: x, energy: {from: 0.4, to: 0.6, count: 11}}
  hops: {kind: classical, trajectories: 200}
  stats: {kind: statistics, of: hops}
  fit: {kind: rate, of: stats, observable: P1}
";
    let trial = Trial::new(pipeline, "");
    Ended::of(trial.drive(&[])).expect(0, &["submitted Slurm array"]);
    trial.assert_same_as_local("results/p");
}

#[test]
#[ignore = "needs root and Slurm"]
fn embedded_with_its_choices_and_its_scattering_gives_a_local_runs_bytes() {
    let pipeline = "\
model: {epsilon: 0.25, gamma: 0.5, u0: 12*exp(-2*x^2), u1: 10*exp(-2*x^2), coupling: exp(-x^2/2)}
initial: {kind: gaussian, q0: 4.5, p0: -2, width: 0.5}
space: {kind: grid, min: 0, max: 15, points: 96}
bath: {kind: lorentzian, width: 3, kT: 0.3}
time: {end: 6.5, outputs: 6}
accuracy: 0.1
stages:
  exact: {kind: ensemble, equation: embedded, trajectories: 24, stop: x - 3}
  out: {kind: scattering, of: exact}
";
    let trial = Trial::new(pipeline, "");
    Ended::of(trial.drive(&[])).expect(0, &["submitted Slurm array"]);
    trial.assert_same_as_local("results/p");
}

#[test]
#[ignore = "needs root and Slurm"]
fn more_jobs_than_an_array_holds_give_a_local_runs_bytes_and_only_once() {
    let trial = Trial::new(&edit(&sweep(QUICK), &[("32", "600")]), "MaxArraySize=5");
    let odd = r#"it's a "$HOME" %j `x`"#;
    let (cache, comment) = (format!("{odd}/cache"), format!("--comment={odd}"));
    let options = [
        "--cache",
        &cache,
        "--out",
        odd,
        "--sbatch",
        &comment,
        "--max-running",
        "3",
        "--memory",
        "200M",
        "--time",
        "5",
        "--partition",
        "debug",
    ];
    assert_eq!(
        Ended::of(trial.drive(&options)).expect(0, &[]).matches("submitted Slurm array").count(),
        3
    );
    trial.assert_same_as_local(odd);
    let jobs = trial.cluster.jobs("all");
    assert!(
        jobs.len() == 15
            && trial
                .cluster
                .call("scontrol", &["show", "job", &jobs[0]])
                .contains(&format!("Comment={odd}"))
    );

    Ended::of(trial.drive(&options)).expect(0, &["0 tasks computed"]);
    assert_eq!(trial.cluster.jobs("all").len(), 15);
    assert_eq!(files_below(&trial.lab.path(&cache).join("slurm")).len(), 1);
}

#[test]
#[ignore = "needs root and Slurm"]
fn a_cancelled_job_a_requeue_and_a_restarted_controller_change_no_byte() {
    let mut trial = Trial::new(&sweep(SLOW), "");
    let driver = trial.drive(&["--max-running", "2"]);
    let cancelled = trial.running_job();
    // That one may finish its work before the signal comes, but one that waits is surely lost.
    let waiting = trial.cluster.jobs("pending").pop().unwrap();
    trial.cluster.call("scancel", &[&cancelled, &waiting]);
    wait_until("the job has ended", || !trial.cluster.jobs("running").contains(&cancelled));
    let requeued = trial.running_job();
    trial.cluster.call("scontrol", &["requeue", &requeued]);
    trial.cluster.restart_controller();
    Ended::of(driver).expect(0, &["a job was lost (CANCELLED)", "trying again"]);
    assert!(trial.cluster.call("scontrol", &["show", "job", &requeued]).contains("Restarts=1"));
    trial.assert_same_as_local("results/p");
}

#[test]
#[ignore = "needs root and Slurm"]
fn a_killed_driver_picks_up_its_jobs_and_submits_nothing_twice() {
    let trial = Trial::new(&sweep(SLOW), "");
    let mut driver = trial.drive(&[]);
    trial.running_job();
    driver.kill().unwrap();
    assert_eq!(Ended::of(driver).code, Some(128 + 9));
    let submitted = trial.cluster.jobs("all").len();
    assert!(!Ended::of(trial.drive(&[])).expect(0, &[]).contains("submitted"));
    assert_eq!(trial.cluster.jobs("all").len(), submitted);
    trial.assert_same_as_local("results/p");
}

#[test]
#[ignore = "needs root and Slurm"]
fn ctrl_c_cancels_the_jobs_and_a_stopped_worker_keeps_its_chunks() {
    let trial = Trial::new(&edit(SMALL, &[("300", "10000000")]), "");
    let driver = trial.drive(&["--only", "sse", "--job-seconds", "30"]);
    wait_until("some chunks are done", || trial.lab.entries().len() > 40);
    signal(&driver, "INT");
    Ended::of(driver).expect(130, &[]);
    wait_until("the queue is empty", || {
        trial.cluster.jobs("pending,running,completing").is_empty()
    });
    assert!(trial.cluster.jobs("completed").is_empty());
    assert_eq!(
        trial.lab.run(&["--set", "stages.sse.trajectories=512"])["trajectories"]["computed"],
        0
    );
}

#[test]
#[ignore = "needs root and Slurm"]
fn detached_work_is_frozen_reported_and_collected_later() {
    let trial = Trial::new(&sweep(QUICK), "");
    Ended::of(trial.drive(&["--detach", "--sbatch", "--hold"])).expect(0, &["holstein status"]);
    Ended::of(trial.start(&["status", "p.yaml"])).expect(0, &["9 pending"]);
    trial.lab.write("p.yaml", "edited: meanwhile");
    trial
        .cluster
        .call("scontrol", &["release", trial.cluster.jobs("all")[0].split('_').next().unwrap()]);
    wait_until("the jobs are done", || trial.cluster.jobs("completed").len() == 9);
    trial.lab.write("p.yaml", sweep(QUICK));
    Ended::of(trial.start(&["status", "p.yaml"])).expect(0, &["9 completed"]);
    assert!(!Ended::of(trial.drive(&[])).expect(0, &[]).contains("submitted"));
    trial.assert_same_as_local("results/p");
}

#[test]
#[ignore = "needs root and Slurm"]
fn results_that_appear_late_are_waited_for() {
    let trial = Trial::new(SMALL, "");
    trial.lab.write("slurm.yaml", "poll_seconds: 0.2\nsettle_seconds: 120\n");
    Ended::of(trial.drive(&["--only", "qme", "--detach", "--sbatch", "--hold"])).expect(0, &[]);
    let before = trial.lab.entries();
    trial.cluster.call("scontrol", &["release", &trial.cluster.jobs("all")[0]]);
    wait_until("the job is done", || trial.cluster.jobs("completed").len() == 1);
    let result = trial.lab.entries().into_iter().find(|entry| !before.contains(entry)).unwrap();
    std::fs::rename(&result, trial.lab.path("on its way")).unwrap();
    let driver = trial.drive(&["--only", "qme"]);
    std::thread::sleep(std::time::Duration::from_secs(2));
    std::fs::rename(trial.lab.path("on its way"), &result).unwrap();
    assert!(!Ended::of(driver).expect(0, &[]).contains("submitted"));
}

#[test]
#[ignore = "needs root and Slurm"]
fn failures_are_shown_with_their_logs_and_retries_are_bounded() {
    let unstable = [
        ("{kind: white}", "{kind: flat, min: -2, max: 2, kT: 1}"),
        ("lindblad", "nmqme"),
        ("markovian", "non_markovian"),
    ];
    let trial = Trial::new(&(edit(SMALL, &unstable) + "sweep: {ratio: [0.1, 1e4]}\n"), "");
    Ended::of(trial.drive(&["--only", "qme"]))
        .expect(1, &["stopped being finite", ".log:", "ratio = 10000"]);
    assert_eq!(
        (trial.cluster.jobs("all").len(), &trial.lab.record()["stages"]["computed"]),
        (2, &json!(1))
    );
    Ended::of(trial.drive(&["--only", "qme", "--partition", "absent"]))
        .expect(1, &["sbatch failed", "partition"]);

    // Each attempt is killed outright, so it leaves no report.
    let driver = trial.drive(&[
        "--only",
        "qme",
        "--set",
        "ratio=0.2",
        "--set",
        "time.step=1e-7",
        "--retries",
        "1",
    ]);
    for attempt in 1..=2 {
        trial.cluster.call("scancel", &["--signal=KILL", "--full", &trial.running_job()]);
        wait_until("the job is gone", || trial.cluster.jobs("cancelled,failed").len() > attempt);
    }
    Ended::of(driver).expect(1, &["lost 2 times"]);
}

#[test]
#[ignore = "needs root and Slurm"]
fn a_worker_refuses_work_without_its_input_or_from_another_version() {
    let trial = Trial::new(&without_estimates(), "");
    Ended::of(trial.drive(&["--only", "sse", "--detach", "--sbatch", "--hold"])).expect(0, &[]);
    let contents = trial.contents();
    let worker = || {
        trial.lab.holstein(&[
            "worker",
            contents.parent().unwrap().to_str().unwrap(),
            "0",
            "--threads",
            "1",
        ])
    };
    trial.lab.entries().into_iter().for_each(|entry| std::fs::remove_file(entry).unwrap());
    worker().expect(1, &["the input noise is not in the cache"]);
    let mut bytes = std::fs::read(&contents).unwrap();
    bytes[1] = b'9';
    std::fs::write(&contents, bytes).unwrap();
    worker().expect(1, &["submitted by holstein 9"]);
}
