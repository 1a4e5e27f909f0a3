//! Goals that are given as terms.

use entail_heap::{Heap, Revisits, Term, Variable};
use entail_lang::Atom;
use smallvec::SmallVec;

use crate::error::Error;

pub struct Goal {
    pub module: Atom,
    pub name: Atom,
    pub arguments: SmallVec<[Term; 8]>,
}

pub fn is_control(name: Atom, arity: usize) -> bool {
    matches!(
        (name, arity),
        (Atom::COMMA | Atom::SEMICOLON | Atom::BAR | Atom::ARROW | Atom::SOFT_ARROW, 2)
            | (Atom::NOT, 1)
            | (Atom::CUT, 0)
    )
}

/// The variable that stands where a goal's name or module is to come, also within `call/N`.
pub fn missing_name(mut goal: Term) -> Option<Variable> {
    let mut revisits = Revisits::default();
    loop {
        let plain = goal.strip_module(Atom::USER).1;
        match plain.as_compound().filter(|_| !revisits.is_repeat(plain)) {
            Some((Atom::CALL, [closure, ..])) => goal = *closure,
            Some((Atom::COLON, [module, _])) => return module.resolved().as_variable(),
            _ => return plain.as_variable(),
        }
    }
}

impl Goal {
    /// A closure with more arguments. `call/N` is looked through.
    #[inline]
    pub fn new(module: Atom, closure: Term, extra: &[Term]) -> Result<Goal, Error> {
        let (module, closure) = closure.strip_module(module);
        match closure.as_callable() {
            Some((name, own)) if name != Atom::COLON && name != Atom::CALL => {
                let mut arguments = SmallVec::new();
                own.iter().chain(extra).for_each(|&argument| arguments.push(argument));
                Ok(Goal { module, name, arguments })
            }
            _ => Goal::unwrapped(module, closure, extra),
        }
    }

    fn unwrapped(module: Atom, closure: Term, extra: &[Term]) -> Result<Goal, Error> {
        let mut goal = Goal { module, name: Atom::CALL, arguments: SmallVec::from_slice(extra) };
        let (mut closure, mut revisits) = (closure, Revisits::default());
        loop {
            let (module, plain) = closure.strip_module(goal.module);
            let callable = plain.as_callable().filter(|_| !revisits.is_repeat(plain));
            let (name, arguments) = callable.ok_or_else(|| Error::expected("callable", plain))?;
            if let (Atom::COLON, [prefix, _]) = (name, arguments) {
                return Err(Error::expected("module", *prefix));
            }
            (goal.module, goal.name) = (module, name);
            goal.arguments.insert_from_slice(0, arguments);
            if name != Atom::CALL || goal.arguments.is_empty() {
                return Ok(goal);
            }
            closure = goal.arguments.remove(0);
        }
    }

    pub fn term(&self, heap: &mut Heap) -> Term {
        let plain = heap.compound(self.name, &self.arguments);
        heap.qualified(self.module, plain)
    }
}

/// A body with this many goals is checked, once, for a cycle.
const SIZE_THAT_MAY_BE_A_CYCLE: usize = 10_000;

/// A term as the body of a clause: each variable that stands for a goal is put in `call/1`.
pub fn as_body(heap: &mut Heap, body: Term) -> Result<Term, Error> {
    enum Task {
        Visit(Term),
        Rebuild(Term, Atom, Term, Term),
    }
    let mut tasks: SmallVec<[Task; 8]> = smallvec::smallvec![Task::Visit(body)];
    let mut done: SmallVec<[Term; 8]> = SmallVec::new();
    let mut visits = 0usize;
    while let Some(task) = tasks.pop() {
        match task {
            Task::Visit(goal) => match goal.resolved() {
                goal if goal.is_variable() => done.push(heap.compound(Atom::CALL, &[goal])),
                goal => {
                    match goal.as_callable().ok_or_else(|| Error::expected("callable", body))? {
                        (name, &[left, right]) if is_control(name, 2) => {
                            tasks.extend([
                                Task::Rebuild(goal, name, left.resolved(), right.resolved()),
                                Task::Visit(right),
                                Task::Visit(left),
                            ]);
                            visits += 1;
                            if visits == SIZE_THAT_MAY_BE_A_CYCLE && body.is_cyclic() {
                                return Err(Error::representation("acyclic_term"));
                            }
                        }
                        _ => done.push(goal),
                    }
                }
            },
            Task::Rebuild(goal, name, left, right) => {
                let parts = [done[done.len() - 2], done[done.len() - 1]];
                done.truncate(done.len() - 2);
                done.push(if parts == [left, right] { goal } else { heap.compound(name, &parts) });
            }
        }
    }
    Ok(done[0])
}
