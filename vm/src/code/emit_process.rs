//! A procedure's decision tree and bodies, to bytecode.

use std::sync::Arc;

use entail_base::profile::Position;
use entail_heap::{Frozen, ProcedureId, ProcessHeader, Site};
use entail_lang::compile::{
    Access, Ask, Build, Call, Decision, DecisionId, Destination, Operand, Pattern, Procedure,
    Register, Row, Shortcut, Step,
};
use entail_lang::{Atom, Span};

use crate::bytecode::*;

/// A procedure, ready to run.
pub struct ProcessCode {
    pub bytecode: Bytecode,
    /// Each row, with its body left out, and the index of that body's first instruction.
    pub rows: Vec<(Row, usize)>,
    pub templates: Arc<[Arc<Frozen>]>,
    pub only_produces: bool,
    pub writes_a_stream: bool,
    #[cfg_attr(not(feature = "native"), allow(dead_code))]
    pub arity: usize,
    pub register_count: usize,
}

impl ProcessCode {
    /// Where a reduction starts if it may commit to any entailed row.
    pub const ANY_ROW: usize = 0;
    /// Where a reduction starts if it commits to the first.
    pub const FIRST_ROW: usize = 1;

    /// Code that is one instruction, whichever way it is entered.
    pub fn single(
        handlers: ChooseHandlers,
        instruction: impl Fn() -> Instruction,
    ) -> Option<ProcessCode> {
        let mut pool = ConstantPool::default();
        let mut assembler = Assembler::new(&mut pool, &[]);
        assembler.emit(instruction());
        assembler.emit(instruction());
        let bytecode = assembler.finish(handlers)?;
        Some(ProcessCode {
            bytecode,
            rows: vec![],
            templates: [].into(),
            only_produces: false,
            writes_a_stream: false,
            arity: 0,
            register_count: 0,
        })
    }
}

/// Gives numbers to what code refers to.
pub trait Linking {
    fn handlers(&self) -> ChooseHandlers;
    fn site(&mut self, span: Span) -> Site;
    fn header(&mut self, call: &Call) -> ProcessHeader;
    fn licence(&self) -> Licence;
    /// The mark for a place, if the code is profiled. Without a span, that is where the procedure is defined.
    fn mark(
        &mut self,
        procedure: ProcedureId,
        position: Position,
        span: Option<Span>,
    ) -> Option<Instruction>;
}

/// Code that has a label, and is still to be written.
enum Work {
    Decision(DecisionId),
    Row(usize),
    Case {
        label: Label,
        subject: Register,
        pattern: Pattern,
        then: DecisionId,
        exits: Exits,
    },
    /// What a step does when its fast instructions give up.
    Slowly {
        label: Label,
        instructions: Vec<Instruction>,
        resume: Label,
    },
}

struct Emitter<'a> {
    assembler: Assembler<'a>,
    linking: &'a mut dyn Linking,
    id: ProcedureId,
    procedure: &'a Procedure,
    readers: &'a [Option<Licence>],
    decision_labels: Vec<Label>,
    row_labels: Vec<Label>,
    work: Vec<Work>,
}

/// `readers` has a licence for each argument that nothing else reads. `None` if the code would be too large.
pub fn emit(
    id: ProcedureId,
    procedure: Procedure,
    readers: &[Option<Licence>],
    templates: &Arc<[Arc<Frozen>]>,
    pool: &mut ConstantPool,
    linking: &mut dyn Linking,
) -> Option<ProcessCode> {
    let mut assembler = Assembler::new(pool, templates);
    let row_labels: Vec<_> = procedure.rows.iter().map(|_| assembler.label()).collect();
    let label_for = |decision: &Decision| match decision {
        Decision::Commit(row) => row_labels[*row],
        _ => assembler.label(),
    };
    let decision_labels = procedure.decisions.iter().map(label_for).collect();
    let work = (0..row_labels.len()).map(Work::Row).chain([Work::Decision(0)]).collect();
    assembler.emit(Instruction::AskRows);
    let mut emitter = Emitter {
        assembler,
        linking,
        id,
        procedure: &procedure,
        readers,
        decision_labels,
        row_labels,
        work,
    };
    while let Some(work) = emitter.work.pop() {
        emitter.write(work);
    }
    let starts: Option<Vec<_>> =
        emitter.row_labels.iter().map(|&label| emitter.assembler.place_of(label)).collect();
    let bytecode = emitter.assembler.finish(emitter.linking.handlers())?;
    let (only_produces, arity, register_count) =
        (procedure.only_produces(), procedure.arity, procedure.register_count);
    let writes_a_stream = procedure.writes_a_stream();
    let rows =
        procedure.rows.into_iter().map(|row| Row { body: vec![], ..row }).zip(starts?).collect();
    Some(ProcessCode {
        bytecode,
        rows,
        templates: templates.clone(),
        only_produces,
        writes_a_stream,
        arity,
        register_count,
    })
}

impl Emitter<'_> {
    fn is_written(&self, label: Label) -> bool {
        self.assembler.place_of(label).is_some()
    }

    fn write(&mut self, work: Work) {
        match work {
            Work::Decision(id) if !self.is_written(self.decision_labels[id]) => {
                self.continue_with(id)
            }
            Work::Row(row) if !self.is_written(self.row_labels[row]) => self.body(row),
            Work::Decision(_) | Work::Row(_) => {}
            Work::Case { label, subject, pattern, then, exits } => {
                self.assembler.place(label);
                let licence = self.readers.get(usize::from(subject)).cloned().flatten();
                self.assembler.match_pattern(subject, pattern, exits, licence);
                self.continue_with(then);
            }
            Work::Slowly { label, instructions, resume } => {
                self.assembler.place(label);
                instructions.into_iter().for_each(|it| self.assembler.emit(it));
                self.assembler.emit(Instruction::Goto(resume));
            }
        }
    }

    fn label(&mut self, id: DecisionId) -> Label {
        self.work.push(Work::Decision(id));
        self.decision_labels[id]
    }

    /// Writes a decision here, and after it those that follow when its tests hold.
    fn continue_with(&mut self, mut id: DecisionId) {
        loop {
            let label = self.decision_labels[id];
            if self.is_written(label) {
                return self.assembler.emit(Instruction::Goto(label));
            }
            self.assembler.place(label);
            self.assembler.start_step();
            if id == 0 && !matches!(self.procedure.decisions[id], Decision::Commit(_)) {
                self.mark(Position::Entry, None);
            }
            match &self.procedure.decisions[id] {
                Decision::Commit(row) => return self.body(*row),
                Decision::AskRows => return self.assembler.emit(Instruction::AskRows),
                Decision::Suspend(register) => {
                    self.assembler.emit(Instruction::Suspend {
                        subject: *register,
                        arity: self.procedure.arity as u16,
                    });
                    return self.assembler.emit(Instruction::Done);
                }
                Decision::Switch { subject, cases, other, unbound } => {
                    let exits =
                        Exits { refuted: self.label(*other), undecided: self.label(*unbound) };
                    return self.switch(*subject, cases, exits);
                }
                Decision::Test { ask, entailed, refuted, undecided } => {
                    let exits =
                        Exits { refuted: self.label(*refuted), undecided: self.label(*undecided) };
                    self.test(ask, exits);
                    id = *entailed;
                }
            }
        }
    }

    /// The last case that this queues is written next, so control falls into it.
    fn switch(&mut self, subject: Register, cases: &[(Pattern, DecisionId)], mut exits: Exits) {
        if cases.len() > MOST_CASES_TRIED_IN_TURN {
            let mut label_for = |&(pattern, then): &(Pattern, DecisionId)| match pattern {
                Pattern::Compound { .. } => {
                    let label = self.assembler.label();
                    self.work.push(Work::Case { label, subject, pattern, then, exits });
                    label
                }
                _ => self.label(then),
            };
            let cases =
                Box::new(cases.iter().map(|case| (pattern_key(case.0), label_for(case))).collect());
            return self.assembler.emit(Instruction::Switch { subject, exits, cases });
        }
        // A stream has many cells and one end.
        let mut cases = cases.to_vec();
        cases.sort_by_key(|&(pattern, _)| {
            !matches!(pattern, Pattern::Compound { name: Atom::DOT, .. })
        });
        for (pattern, then) in cases.into_iter().rev() {
            let label = self.assembler.label();
            self.work.push(Work::Case { label, subject, pattern, then, exits });
            exits.refuted = label;
        }
    }

    fn test(&mut self, ask: &Ask, exits: Exits) {
        let assembler = &mut self.assembler;
        match ask {
            Ask::Build(result, build) => assembler.build(*result, build),
            Ask::Evaluate(result, expression) => {
                assembler.evaluate(*result, expression, exits.undecided)
            }
            Ask::Compare(comparison, left, right) => {
                assembler.compare(*comparison, left, right, exits)
            }
            Ask::Equal(left, right) | Ask::Differ(left, right) => {
                let pair = Pair {
                    left: assembler.operand(*left),
                    right: assembler.operand(*right),
                    exits,
                };
                assembler.emit(Instruction::Identical(matches!(ask, Ask::Equal(..)), pair));
            }
            &Ask::LookUp(lookup, inputs, result) => {
                let inputs = inputs.map(|input| assembler.operand(input));
                assembler.emit(Instruction::LookUp { lookup, inputs, result, exits });
            }
            Ask::Type(test, subject) => {
                let subject = assembler.operand(*subject);
                assembler.emit(Instruction::HasType(*test, subject, exits));
            }
            Ask::Call { callee, arguments, needs } => {
                let call = GuardCall {
                    callee: *callee,
                    arguments: arguments.clone(),
                    needs: needs.clone(),
                };
                assembler.emit(Instruction::AskCall(Box::new(call), exits));
            }
            _ => assembler.emit(Instruction::Goto(exits.undecided)),
        }
    }

    fn mark(&mut self, position: Position, span: Option<Span>) {
        self.linking
            .mark(self.id, position, span)
            .into_iter()
            .for_each(|it| self.assembler.emit(it));
    }

    fn body(&mut self, row: usize) {
        self.assembler.place(self.row_labels[row]);
        self.mark(Position::Clause, Some(self.procedure.rows[row].span));
        let mut steps = &self.procedure.rows[row].body[..];
        while let [step, rest @ ..] = steps {
            self.assembler.start_step();
            steps = self.extend_stream(steps).unwrap_or_else(|| {
                self.step(step);
                rest
            });
        }
    }

    /// Writes the three steps of `Stream = [Item|Rest]` as one instruction, and returns the rest.
    fn extend_stream<'s>(&mut self, steps: &'s [Step]) -> Option<&'s [Step]> {
        let [
            Step::Build(tail, Build::Variable),
            Step::Build(cell, Build::Compound(Atom::DOT, pair)),
            Step::Unify(target, value, span),
            rest @ ..,
        ] = steps
        else {
            return None;
        };
        let (new_tail, new_cell) = (Operand::Register(*tail), Operand::Register(*cell));
        let &[head, pair_tail] = &pair[..] else { return None };
        if pair_tail != new_tail || *value != new_cell || head == new_tail {
            return None;
        }
        let (target, head) = (self.assembler.operand(*target), self.assembler.operand(head));
        let site = self.linking.site(*span);
        self.assembler.emit(Instruction::TellCons { target, head, tail: *tail, cell: *cell, site });
        Some(rest)
    }

    fn step(&mut self, step: &Step) {
        let (assembler, linking) = (&mut self.assembler, &mut *self.linking);
        let instruction = match step {
            Step::Build(result, build) => return assembler.build(*result, build),
            Step::Evaluate(destination, expression, span) => {
                let (expression, site) = (expression.clone(), linking.site(*span));
                return self.evaluate(Box::new(Evaluation {
                    destination: *destination,
                    expression,
                    site,
                }));
            }
            Step::Unify(left, right, span) => Instruction::Tell {
                left: assembler.operand(*left),
                right: assembler.operand(*right),
                site: linking.site(*span),
            },
            Step::Builtin(id, arguments, turn, span) => {
                Instruction::Builtin(Box::new(BuiltinCall {
                    id: *id,
                    arguments: assembler.operands(arguments),
                    after: turn.after.map(|token| assembler.operand(token)),
                    then: turn.then,
                    early_read: None,
                    site: linking.site(*span),
                }))
            }
            Step::Access(access) => return self.access(access),
            Step::Spawn(call) => Instruction::Spawn {
                header: linking.header(call),
                arguments: assembler.operands(&call.arguments),
            },
            Step::SpawnAt { call, priority, lower } => Instruction::SpawnAt {
                lower: *lower,
                priority: assembler.operand(*priority),
                header: linking.header(call),
                arguments: assembler.operands(&call.arguments),
            },
            Step::Sequence(calls) => Instruction::Sequence(Box::new(
                calls
                    .each_ref()
                    .map(|call| (linking.header(call), assembler.operands(&call.arguments))),
            )),
            Step::ReduceNow(call) => Instruction::ReduceNow {
                live_registers: self.procedure.register_count as Register,
                header: linking.header(call),
                arguments: assembler.operands(&call.arguments),
            },
            Step::Jump(call) => {
                let (header, moves) =
                    (linking.header(call), assembler.argument_moves(&call.arguments));
                match short_moves(&moves) {
                    Some((count, moves)) if header.procedure() == self.id => {
                        Instruction::Repeat { count, start: self.decision_labels[0], header, moves }
                    }
                    _ => Instruction::Jump { header, moves },
                }
            }
            Step::Fail(span) => Instruction::Fail(linking.site(*span)),
            Step::Done => Instruction::Done,
        };
        assembler.emit(instruction);
    }

    fn evaluate(&mut self, evaluation: Box<Evaluation>) {
        let assembler = &mut self.assembler;
        let (label, resume) = (assembler.label(), assembler.label());
        match evaluation.destination {
            Destination::Define(result) => {
                assembler.evaluate(result, &evaluation.expression, label)
            }
            Destination::Tell(target) => {
                let (left, right) = (assembler.operand(target), assembler.scratch());
                assembler.evaluate(right, &evaluation.expression, label);
                assembler.emit(Instruction::Tell { left, right, site: evaluation.site });
            }
        }
        assembler.place(resume);
        let instructions = vec![Instruction::Evaluate(evaluation)];
        self.work.push(Work::Slowly { label, instructions, resume });
    }

    fn access(&mut self, access: &Access) {
        let (assembler, site) = (&mut self.assembler, self.linking.site(access.span));
        let given = assembler.operands(&access.inputs);
        let (mut instructions, last, result) = match access.destination {
            Destination::Define(result) => (vec![Instruction::NewVariable(result)], result, result),
            Destination::Tell(target) => (vec![], assembler.operand(target), assembler.scratch()),
        };
        instructions.push(Instruction::Builtin(Box::new(BuiltinCall {
            id: access.id,
            arguments: given.iter().copied().chain([last]).collect(),
            after: None,
            then: None,
            site,
            early_read: access.is_early_read.then(|| self.linking.licence()),
        })));
        let Some(shortcut) = access.shortcut else {
            return instructions.into_iter().for_each(|it| assembler.emit(it));
        };
        let (label, resume) = (assembler.label(), assembler.label());
        let inputs = [0, 1, 2].map(|index| *given.get(index).unwrap_or(&given[0]));
        assembler.emit(match shortcut {
            Shortcut::LookUp(lookup) => {
                let exits = Exits { refuted: label, undecided: label };
                Instruction::LookUp { lookup, inputs, result, exits }
            }
            Shortcut::Update(update) => {
                let licence = access.is_sole_update.then(|| self.linking.licence());
                Instruction::Change(Box::new(Change { update, inputs, result, licence }), label)
            }
        });
        if result != last {
            assembler.emit(Instruction::Tell { left: last, right: result, site });
        }
        assembler.place(resume);
        self.work.push(Work::Slowly { label, instructions, resume });
    }
}
