//! A relation's index and clauses, to bytecode.

use std::sync::Arc;

use entail_base::profile::Position;
use entail_heap::{Frozen, Functor, ProcedureId, Site};
use entail_lang::compile::relation::{self, CompiledClause, Op, Relation, Selection, Test};
use entail_lang::compile::{Call, Destination, Register};
use entail_lang::goal::TypeTest;
use entail_lang::{Atom, Span};

use super::emit_process::Linking;
use crate::bytecode::Instruction::*;
use crate::bytecode::{
    Assembler, Bytecode, ChooseHandlers, ConstantPool, Evaluation, Exits, InlineBuiltin,
    Instruction, Label, Pair, Part, SlowComparison, short_moves,
};

/// Code that is just these instructions.
pub fn relation_of(
    handlers: ChooseHandlers,
    instructions: impl IntoIterator<Item = Instruction>,
) -> Option<Bytecode> {
    let mut pool = ConstantPool::default();
    let mut assembler = Assembler::new(&mut pool, &[]);
    instructions.into_iter().for_each(|instruction| assembler.emit(instruction));
    assembler.finish(handlers)
}

/// The instructions that searches share, in the order of the fields of `SystemCode`.
pub fn system_code(handlers: ChooseHandlers) -> Bytecode {
    let mut pool = ConstantPool::default();
    let mut assembler = Assembler::new(&mut pool, &[]);
    for instruction in [Answer, Exhausted, Retake, Proceed, NextClause, CallTerm(0)] {
        assembler.emit(instruction);
    }
    let then = assembler.label();
    assembler.emit(Trust { then, live: [].into() });
    assembler.place(then);
    assembler.emit(Backtrack);
    assembler.finish(handlers).expect("it is small")
}

/// What arithmetic does when the fast instructions give up.
struct Detour {
    label: Label,
    live: Box<[Register]>,
    instruction: Instruction,
    resume: Label,
    /// For a condition that may tell, where to go if it fails, or a coroutine that it wakes does.
    otherwise: Option<Label>,
}

impl Detour {
    fn emit(self, assembler: &mut Assembler<'_>) {
        let Detour { label, live, instruction, resume, otherwise } = self;
        assembler.place(label);
        // An operand may be waiting for a coroutine that has been woken.
        assembler.emit(Checkpoint(live.clone()));
        let Some(otherwise) = otherwise else {
            return [instruction, Goto(resume)].into_iter().for_each(|it| assembler.emit(it));
        };
        let level = (0..).find(|register| !live.contains(register)).unwrap_or_default();
        let (then, alternative) = (assembler.label(), assembler.label());
        assembler.emit(Level(level));
        assembler.emit(Try { then, alternative, live: live.clone() });
        assembler.place(then);
        let commit = Cut(level, live.iter().copied().chain([level]).collect());
        [instruction, commit, Goto(resume)].into_iter().for_each(|it| assembler.emit(it));
        assembler.place(alternative);
        assembler.emit(Trust { then: otherwise, live });
    }
}

struct Emitter<'a> {
    assembler: Assembler<'a>,
    linking: &'a mut dyn Linking,
    id: ProcedureId,
    start: Label,
    backtrack: Label,
    detours: Vec<Detour>,
    /// Of the clause that is being written.
    tells_comparisons: bool,
}

/// `None` if the code would be too large.
pub fn emit(
    id: ProcedureId,
    relation: &Relation<'_>,
    templates: &[Arc<Frozen>],
    pool: &mut ConstantPool,
    linking: &mut dyn Linking,
) -> Option<Bytecode> {
    let mut assembler = Assembler::new(pool, templates);
    let (start, backtrack) = (assembler.label(), assembler.label());
    let clauses: Vec<_> = relation.clauses.iter().map(|_| assembler.label()).collect();
    let mut emitter = Emitter {
        assembler,
        linking,
        id,
        start,
        backtrack,
        detours: Vec::new(),
        tells_comparisons: false,
    };
    emitter.assembler.place(start);
    emitter.mark(Position::Entry, None);
    if relation.has_cut {
        emitter.assembler.emit(Level(relation.arity as Register));
    }
    emitter.index(relation, &clauses);
    for (clause, &label) in relation.clauses.iter().zip(&clauses) {
        emitter.clause(clause, label);
    }
    let Emitter { mut assembler, detours, linking, .. } = emitter;
    let handlers = linking.handlers();
    detours.into_iter().for_each(|detour| detour.emit(&mut assembler));
    assembler.place(backtrack);
    assembler.emit(Backtrack);
    assembler.finish(handlers)
}

impl Emitter<'_> {
    fn index(&mut self, relation: &Relation<'_>, clauses: &[Label]) {
        let label_for = |selection: &Selection| match selection {
            Selection::Try(tried) if tried.len() < 2 => {
                tried.first().map_or(self.backtrack, |&only| clauses[only])
            }
            _ => self.assembler.label(),
        };
        let labels: Vec<_> = relation.index.iter().map(label_for).collect();
        let live: Box<[Register]> = (0..relation.arity + usize::from(relation.has_cut))
            .map(|register| register as Register)
            .collect();
        if clauses.is_empty() {
            self.assembler.emit(Backtrack);
        }
        for (selection, &label) in relation.index.iter().zip(&labels) {
            match selection {
                Selection::Switch { subject, cases, other, unbound } => {
                    self.assembler.place(label);
                    let cases = cases.iter().map(|&(pattern, node)| (pattern, labels[node]));
                    self.assembler.select(
                        *subject,
                        cases.collect(),
                        Exits { refuted: labels[*other], undecided: labels[*unbound] },
                    );
                }
                Selection::Try(tried) => {
                    let [first, middle @ .., last] = &tried[..] else { continue };
                    let alternative = self.assembler.label();
                    self.assembler.place(label);
                    self.assembler.emit(Try {
                        then: clauses[*first],
                        alternative,
                        live: live.clone(),
                    });
                    self.assembler.place(alternative);
                    middle.iter().for_each(|&clause| {
                        self.assembler.emit(Retry { then: clauses[clause], live: live.clone() })
                    });
                    self.assembler.emit(Trust { then: clauses[*last], live: live.clone() });
                }
            }
        }
    }

    fn mark(&mut self, position: Position, span: Option<Span>) {
        self.linking
            .mark(self.id, position, span)
            .into_iter()
            .for_each(|it| self.assembler.emit(it));
    }

    fn clause(&mut self, clause: &CompiledClause, label: Label) {
        let labels: Vec<_> = (0..clause.label_count).map(|_| self.assembler.label()).collect();
        self.tells_comparisons = clause.tells_comparisons;
        self.assembler.place(label);
        self.mark(Position::Clause, Some(clause.span));
        for (op, live) in &clause.ops {
            self.assembler.start_step();
            self.op(op, live[..].into(), &labels);
        }
    }

    /// Emits the instruction that `make` gives, telling it the label of the next one.
    fn emit_then(&mut self, make: impl FnOnce(Label) -> Instruction) {
        let next = self.assembler.label();
        self.assembler.emit(make(next));
        self.assembler.place(next);
    }

    fn op(&mut self, op: &Op, live: Box<[Register]>, labels: &[Label]) {
        let assembler = &mut self.assembler;
        let instruction = match op {
            Op::Build(result, build) => return assembler.build(*result, build),
            Op::Get(subject, name, parts) => {
                let part = |part: &relation::Part| match *part {
                    relation::Part::New(register) => Part::New(register),
                    relation::Part::Known(operand) => Part::Known(assembler.operand(operand)),
                };
                match parts.iter().map(part).collect::<Box<[_]>>() {
                    parts if *name == Atom::DOT && parts.len() == 2 => {
                        GetCons { subject: *subject, parts: [parts[0], parts[1]] }
                    }
                    parts => GetStructure {
                        subject: *subject,
                        functor: Functor::new(*name, parts.len()),
                        parts,
                    },
                }
            }
            Op::Unify(left, right) => Unify(assembler.operand(*left), assembler.operand(*right)),
            Op::Evaluate(result, expression, span) => {
                let (destination, site) = (Destination::Define(*result), self.linking.site(*span));
                let slowly = Evaluate(Box::new(Evaluation {
                    destination,
                    expression: expression.clone(),
                    site,
                }));
                return self.with_detour(live, slowly, None, |assembler, slow| {
                    assembler.evaluate(*result, expression, slow)
                });
            }
            Op::Test(test, otherwise) => {
                return self.test(
                    test,
                    otherwise.map_or(self.backtrack, |label| labels[label]),
                    live,
                );
            }
            Op::Builtin(id, arguments, span) => {
                let site = self.linking.site(*span);
                RunBuiltin(Box::new(InlineBuiltin {
                    id: *id,
                    arguments: assembler.operands(arguments),
                    site,
                    in_library: site == Site::CALLERS,
                }))
            }
            Op::Call(call) => {
                let (execute, site) = (self.execute(call), self.linking.site(call.span));
                [Save(live.clone()), execute, Resume(live, site)]
                    .into_iter()
                    .for_each(|instruction| self.assembler.emit(instruction));
                return self.mark(Position::AfterCall, Some(call.span));
            }
            Op::Jump(call) => self.execute(call),
            Op::Checkpoint => Checkpoint(live),
            Op::Proceed => Proceed,
            Op::Fail => Backtrack,
            Op::Level(result) => Level(*result),
            Op::Cut(level) => Cut(assembler.operand(*level), live),
            Op::Soften(level) => Soften(assembler.operand(*level)),
            Op::Either(label) => {
                return self.emit_then(|then| Try { then, alternative: labels[*label], live });
            }
            Op::Otherwise(label) => {
                assembler.place(labels[*label]);
                return self.emit_then(|then| Trust { then, live });
            }
            Op::Label(label) => return assembler.place(labels[*label]),
            Op::Goto(label) => Goto(labels[*label]),
        };
        self.assembler.emit(instruction);
    }

    fn execute(&mut self, call: &Call) -> Instruction {
        let (header, moves) =
            (self.linking.header(call), self.assembler.argument_moves(&call.arguments));
        match short_moves(&moves) {
            Some((count, moves)) if header.procedure() == self.id => {
                Recur { count, start: self.start, header, moves }
            }
            _ => Execute { header, moves },
        }
    }

    fn with_detour(
        &mut self,
        live: Box<[Register]>,
        instruction: Instruction,
        otherwise: Option<Label>,
        fast: impl FnOnce(&mut Assembler<'_>, Label),
    ) {
        let (label, resume) = (self.assembler.label(), self.assembler.label());
        fast(&mut self.assembler, label);
        self.assembler.place(resume);
        self.detours.push(Detour { label, live, instruction, resume, otherwise });
    }

    fn test(&mut self, test: &Test, otherwise: Label, live: Box<[Register]>) {
        // Here an unbound variable is an answer like any other.
        let fails = Exits { refuted: otherwise, undecided: otherwise };
        match test {
            Test::Compare(comparison, left, right, span) => {
                let slowly = SlowComparison {
                    comparison: *comparison,
                    left: left.clone(),
                    right: right.clone(),
                    may_tell: self.tells_comparisons,
                    site: self.linking.site(*span),
                };
                let needs_choice = self.tells_comparisons && otherwise != self.backtrack;
                self.with_detour(
                    live,
                    Compare(
                        Box::new(slowly),
                        if needs_choice { self.backtrack } else { otherwise },
                    ),
                    needs_choice.then_some(otherwise),
                    |assembler, undecided| {
                        assembler.compare(
                            *comparison,
                            left,
                            right,
                            Exits { refuted: otherwise, undecided },
                        );
                    },
                );
            }
            Test::Type(test, subject) => {
                let subject = self.assembler.operand(*subject);
                self.assembler.emit(HasType(*test, subject, fails));
            }
            Test::Unbound(subject) => {
                let (subject, holds) = (self.assembler.operand(*subject), self.assembler.label());
                self.assembler.emit(HasType(
                    TypeTest::Bound,
                    subject,
                    Exits { refuted: otherwise, undecided: holds },
                ));
                self.assembler.emit(Goto(otherwise));
                self.assembler.place(holds);
            }
            Test::Identical(wanted, left, right) => {
                let (left, right) = (self.assembler.operand(*left), self.assembler.operand(*right));
                self.emit_then(|next| {
                    let exits =
                        Exits { undecided: if *wanted { otherwise } else { next }, ..fails };
                    Identical(*wanted, Pair { left, right, exits })
                });
            }
        }
    }
}
