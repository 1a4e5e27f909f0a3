//! Where an engine's time has gone, by predicate and by line.

use std::sync::Arc;
use std::time::{Duration, Instant};

use entail_base::profile::{Findings, Mark, Phase, Position, Profiler, Sample};
use entail_heap::Site;
use entail_lang::program::BuiltinId;
use entail_lang::write::indicator;
use entail_vm::code::Code;
use indexmap::IndexMap;

const SAMPLING_PERIOD: Duration = Duration::from_millis(1);

/// What kind of work some time went on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Work {
    /// The guards and bodies of a process.
    Process,
    /// The clauses of a relation.
    Search,
    /// A constraint, or the asks in a predicate's guards.
    Solver,
    Builtin,
    /// Collecting and scheduling.
    Runtime,
}

/// The cost of a predicate itself, without what it calls.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PredicateCost {
    /// `name/arity`
    pub name: String,
    pub work: Work,
    /// `file:line`, unless it is built in or a library's.
    pub place: Option<String>,
    pub time: Duration,
    /// The commits of a process, or the calls of a relation. Nothing else is counted.
    pub reductions: u64,
}

/// The cost of a line of the program, with the built-ins and libraries that it calls.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LineCost {
    /// `file:line`
    pub place: String,
    pub text: String,
    pub time: Duration,
    /// How often a clause that starts there was committed to, or tried.
    pub reductions: u64,
}

/// Both lists have the costliest first.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Profile {
    /// The time of all workers together, without their waits.
    pub time: Duration,
    pub predicates: Vec<PredicateCost>,
    pub lines: Vec<LineCost>,
}

/// A profiler, with a thread that samples it for as long as it lives.
pub(crate) fn start() -> Arc<Profiler> {
    let profiler = Arc::<Profiler>::default();
    let (sampled, mut last) = (Arc::downgrade(&profiler), Instant::now());
    // Without the thread there are still the counts.
    _ = std::thread::Builder::new().name("entail-sampler".into()).spawn(move || {
        while let Some(profiler) = sampled.upgrade() {
            let now = Instant::now();
            profiler.sample(now - std::mem::replace(&mut last, now));
            std::thread::sleep(SAMPLING_PERIOD);
        }
    });
    profiler
}

struct Ledger<'c> {
    code: &'c Code,
    predicates: IndexMap<(String, Work, Option<String>), PredicateCost>,
    lines: IndexMap<String, LineCost>,
}

impl Ledger<'_> {
    fn entry(&mut self, name: String, work: Work, place: Option<String>) -> &mut PredicateCost {
        let cost = PredicateCost { name, work, place, time: Duration::ZERO, reductions: 0 };
        self.predicates.entry((cost.name.clone(), work, cost.place.clone())).or_insert(cost)
    }

    fn predicate(&mut self, mark: &Mark, work: Option<Work>) -> &mut PredicateCost {
        let procedure = self.code.procedure(mark.procedure);
        let place = self.code.place_of_predicate(procedure);
        let name = match procedure.name.as_str() {
            "$query" => "the goal".into(),
            _ => indicator(procedure.name, procedure.arity),
        };
        let own = if mark.is_in_search { Work::Search } else { Work::Process };
        self.entry(name, work.unwrap_or(own), place)
    }

    fn line(&mut self, site: Site) -> Option<&mut LineCost> {
        let span = self.code.span(site)?;
        let (place, text) = self.code.with_program(|program| {
            let file = program.sources().file(span.file);
            let start = file.text[..span.start as usize].rfind('\n').map_or(0, |end| end + 1);
            let text = file.text[start..].lines().next().unwrap_or_default().trim().to_string();
            (program.sources().place(span), text)
        });
        Some(self.lines.entry(place.clone()).or_insert(LineCost {
            place,
            text,
            time: Duration::ZERO,
            reductions: 0,
        }))
    }

    fn add_count(&mut self, mark: &Mark, count: u64) {
        let counted = if mark.is_in_search { Position::Entry } else { Position::Clause };
        if mark.position == counted {
            self.predicate(mark, None).reductions += count;
        }
        if mark.position == Position::Clause
            && let Some(line) = self.line(mark.site)
        {
            line.reductions += count;
        }
    }

    fn add_time(
        &mut self,
        findings: &Findings,
        sample: &Sample,
        time: Duration,
        is_solvers: fn(BuiltinId) -> bool,
    ) {
        let [mark, own_mark] =
            [sample.mark, sample.own_mark].map(|it| Some(findings.marks.get(it?)?.0));
        let mut site = own_mark.map_or(Site::CALLERS, |mark| mark.site);
        let cost = match (sample.phase, sample.builtin, mark) {
            (Phase::Collecting, ..) => {
                return self.entry("collecting".into(), Work::Runtime, None).time += time;
            }
            (_, Some(activity), _) => {
                let (id, builtin) = (activity.builtin(), self.code.builtin(activity.builtin()));
                site = activity.site().or(site);
                let work = if is_solvers(id) { Work::Solver } else { Work::Builtin };
                self.entry(indicator(builtin.name, builtin.arity), work, None)
            }
            (Phase::Running, _, Some(mark)) => self.predicate(&mark, None),
            (Phase::Asking, _, Some(mark)) => self.predicate(&mark, Some(Work::Solver)),
            _ => return self.entry("scheduling".into(), Work::Runtime, None).time += time,
        };
        cost.time += time;
        self.line(site).into_iter().for_each(|line| line.time += time);
    }
}

impl Profile {
    pub(crate) fn new(
        code: &Code,
        findings: &Findings,
        is_solvers: fn(BuiltinId) -> bool,
    ) -> Profile {
        let mut ledger = Ledger { code, predicates: IndexMap::new(), lines: IndexMap::new() };
        findings
            .marks
            .iter()
            .filter(|it| it.1 > 0)
            .for_each(|(mark, count)| ledger.add_count(mark, *count));
        findings
            .times
            .iter()
            .for_each(|(sample, time)| ledger.add_time(findings, sample, *time, is_solvers));
        let (mut predicates, mut lines) = (
            Vec::from_iter(ledger.predicates.into_values()),
            Vec::from_iter(ledger.lines.into_values()),
        );
        predicates.sort_by_key(|it| std::cmp::Reverse((it.time, it.reductions)));
        lines.sort_by_key(|it| std::cmp::Reverse((it.time, it.reductions)));
        Profile { time: findings.times.values().sum(), predicates, lines }
    }
}
