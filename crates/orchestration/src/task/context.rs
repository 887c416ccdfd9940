//! What a stage kind sees while it turns its keys into a job.

use holstein_physics::{Invalid, Problem};
use holstein_solvers::equation::Algorithm;

use super::draft::{Draft, Input};
use super::job::{Task, TaskId};
use super::kind::{Role, StageKind};
use super::stage::Stage;
use crate::Fault;
use crate::blocks::{self, Subject};
use crate::input::Node;
use crate::settings::{Setting, Settings, Uses};
use crate::spec::{Fields, Reader, Spec, TableReading, one_of};

/// Columns that a swept param's own column must not hide.
const FIXED_COLUMNS: [&str; 8] =
    ["t", "observable", "estimator", "mean", "stderr", "ess", "trajectory", "log_weight"];

/// The most points on which evaluating the functions takes no noticeable time.
const QUICKLY_CHECKED: usize = 1 << 14;

/// Reads the keys of a stage. It gives `None` only after a fault.
pub(crate) type Drafter = fn(&mut Context, &Fields) -> Option<Draft>;

/// A stage at one point.
pub(crate) struct Drafted {
    pub draft: Draft,
    /// The swept params that it depends on.
    pub uses: Uses,
    pub tables: Vec<TableReading>,
}

pub(crate) struct Context<'a> {
    pub reader: Reader<'a>,
    pub stages: &'a [Stage],
    pub tasks: &'a [Task],
    pub stage: &'a Stage,
    kinds: &'static [(&'static StageKind, Drafter)],
    point: usize,
    /// The swept params that come in through other stages.
    inherited: Uses,
}

impl<'a> Context<'a> {
    pub fn new(
        kinds: &'static [(&'static StageKind, Drafter)],
        spec: &'a Spec,
        stages: &'a [Stage],
        tasks: &'a [Task],
        stage: usize,
        point: usize,
    ) -> Result<Self, Vec<Fault>> {
        let reader = Reader::new(spec, point).map_err(|fault| vec![fault])?;
        Ok(Self {
            reader,
            stages,
            tasks,
            stage: &stages[stage],
            kinds,
            point,
            inherited: Uses::NONE,
        })
    }

    /// The errors may be empty, if the fault is another stage's or has been reported already.
    pub fn draft(mut self) -> Result<Drafted, Vec<Fault>> {
        let stage = self.stage;
        let entry = self.kinds.iter().find(|(kind, _)| std::ptr::eq(*kind, stage.kind));
        let (_, drafter) = entry.expect("a stage's kind comes from this table");
        let draft = self.read(*drafter).and_then(|draft| self.with_choice(draft, *drafter));
        let uses =
            draft.as_ref().map_or(Uses::NONE, |draft| draft.settings.uses() | self.inherited);
        let observables = draft
            .iter()
            .flat_map(|draft| &draft.recipe)
            .flat_map(|recipe| &recipe.problem.observables);
        let columns = || {
            FIXED_COLUMNS
                .into_iter()
                .chain(observables.clone().map(|observable| observable.name.as_str()))
        };
        let spec = self.reader.spec;
        if let Some(name) = uses
            .axes()
            .map(|axis| &spec.sweep.names[axis])
            .find(|name| columns().any(|column| column == *name))
        {
            let place = spec.root.entry("sweep").map_or(&spec.root.place, |sweep| {
                sweep.node.entry(name).map_or(&sweep.place, |entry| &entry.place)
            });
            self.reader.faults.push(place.fault(format!(
                "a swept param becomes a column of the tables, and they already have a `{name}`; \
                 rename it"
            )));
        }
        draft
            .filter(|_| self.reader.faults.is_empty())
            .map(|draft| Drafted { draft, uses, tables: self.reader.tables })
            .ok_or(self.reader.faults)
    }

    fn read(&mut self, drafter: Drafter) -> Option<Draft> {
        let fields = self.stage.fields("");
        self.reader.text(&fields, "kind");
        self.reader.restate("kind", Setting::Text(self.stage.kind.name.into()));
        // It changes only how warnings are shown.
        self.reader.apart(|reader| reader.optional(&fields, "expect", Reader::texts));
        let (draft, late) = (drafter(self, &fields), self.reader.take_settings());
        if let (Some(_), Some((path, _))) = (&draft, late.iter().next()) {
            panic!(
                "`{path}` was read after the settings were taken, so it is missing from the cache \
                 key"
            );
        }
        draft
    }

    /// If `auto` has made its choice for a `draft`, reads the stage again with the chosen values.
    fn with_choice(&mut self, mut draft: Draft, drafter: Drafter) -> Option<Draft> {
        let Some(Input::Choice(choosing)) = draft.inputs.last() else { return Some(draft) };
        self.inherited |= choosing.settings.uses();
        let Some(choice) = self.reader.spec.choices.get(&choosing.key.to_string()) else {
            return Some(draft);
        };
        self.reader.chosen = Some((choice.clone(), choosing.settings.uses()));
        let mut chosen = self.read(drafter)?;
        chosen.inputs.extend(draft.inputs.pop());
        Some(chosen)
    }

    /// The stage that `node` names, which must have one of `roles`.
    pub fn stage_named(&mut self, node: &Node, roles: &[Role]) -> Option<usize> {
        // A stage's name is no part of any key. The key of its task stands for it.
        let (name, _) = self.reader.apart(|reader| reader.text_at(node, String::new()));
        let index = self.stages.iter().position(|stage| Some(stage.name.as_str()) == name)?;
        let Stage { name, kind, is_sound, .. } = &self.stages[index];
        if roles.contains(&kind.role) {
            return is_sound.then_some(index);
        }
        let remedy = if kind.role == Role::Trajectories && roles.contains(&Role::Statistics) {
            format!("add `{{kind: statistics, of: {name}}}` and name that")
        } else {
            "name such a stage".into()
        };
        let suitable = self.kinds.iter().filter(|(kind, _)| roles.contains(&kind.role));
        let message = format!(
            "`{name}` is of kind `{}`, and this needs a stage of kind {}; {remedy}",
            kind.name,
            one_of(suitable.map(|(kind, _)| kind.name))
        );
        self.reader.refuse(&node.place, message)
    }

    /// The task, at this point, of the stage that `key` names.
    pub fn input(
        &mut self,
        fields: &Fields,
        key: &str,
        roles: &[Role],
    ) -> Option<(TaskId, &'a Task)> {
        assert!(fields.names_a_stage(key), "declare `{key}` with `Shape::Stage`");
        let node = self.reader.node(fields, key)?;
        let stage = &self.stages[self.stage_named(&node, roles)?];
        self.inherited |= stage.uses;
        let id = stage.task_at(&self.reader.spec.sweep.projection(self.point, stage.uses))?;
        Some((id, &self.tasks[id]))
    }

    /// The stage's physics.
    pub fn problem(&mut self, subject: Subject) -> Option<Problem> {
        let problem = blocks::problem(&mut self.reader, &self.stage.blocks, subject)?;
        self.checked(problem)
    }

    /// Reports the faults of a `problem` that has been read from this stage's blocks.
    pub fn checked(&mut self, problem: Problem) -> Option<Problem> {
        let own_model = self.stage.entry.node.get("model").filter(|_| !problem.leads().is_empty());
        for key in ["lambda", "gamma", "coupling"] {
            let given =
                own_model.and_then(|model| model.entry(key)).filter(|entry| !entry.node.is_null());
            if let Some(entry) = given.filter(|_| !self.reader.has_read(&format!("model.{key}"))) {
                self.reader.faults.push(entry.place.fault(format!(
                    "this has no effect, since every lead has its own; change `{key}` in this \
                     stage's `leads`"
                )));
            }
        }
        let mut faults = problem.evident_faults();
        // Later points and large spaces are checked in full only if they fit, and have to be
        // computed.
        if faults.is_empty() && self.point == 0 && problem.space.size() <= QUICKLY_CHECKED {
            // A space of a size that is still to be chosen need not hold the states that are asked
            // for.
            let is_stand_in =
                self.reader.chosen.is_none() && !self.reader.automatic.axes.is_empty();
            let depends_on_size = |fault: &Invalid| {
                ["initial", "observables"].iter().any(|block| fault.setting.starts_with(block))
            };
            faults.extend(
                problem.check().err().filter(|fault| !(is_stand_in && depends_on_size(fault))),
            );
        }
        self.reader.faults.extend(faults.iter().map(|invalid| self.stage.blame(invalid)));
        faults.is_empty().then_some(problem)
    }

    /// All that has been read, with the version of the algorithm that will use it.
    pub fn settings_for(&mut self, algorithm: Algorithm) -> Settings {
        let mut settings = self.reader.take_settings();
        settings.record_version(algorithm);
        settings
    }

    /// Reports a solver's refusal at its place in this stage.
    pub fn accept(&mut self, check: Result<(), Invalid>) -> Option<()> {
        self.reader.accept(check.map_err(|invalid| self.stage.blame(&invalid)))
    }
}
