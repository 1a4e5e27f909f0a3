//! Finds the ports that nobody holds, at the cost of what has changed since it last looked.
//!
//! A collection finds them too, but costs all that is alive. So a network that keeps coming to rest for its
//! ports gets a count, for each port and each term that leads to one or to a variable, of the terms and
//! waiting processes that point to it.
//!
//! 1. It is brought up to date only at rest, when every process that could hold a port is waiting.
//! 2. Terms change only by bindings, since none is updated in place meanwhile. Each variable that it counts has a *tripwire*, a hook that reports one.
//! 3. A count is never too low. One that is too high, as on a cycle, leaves its port to a collection.
//! 4. It knows terms by their addresses, so it is dropped before any collection.

use entail_base::procedures::{FRESH, builtin_process};
use entail_base::reserved::TRIPWIRE;
use entail_base::roles::Roles;
use entail_base::store::{SharedStore, Store};
use entail_heap::{AddressSet, Port, Process, Roots, Site, Term, TermMap, Variable, protocol};
use smallvec::SmallVec;

use super::rest::Workers;
use crate::world::World;

#[derive(Default, Roots)]
pub struct Holders {
    counts: TermMap<Term, usize>,
    /// The terms that lead to no port and no variable, and so need no count.
    inert: AddressSet,
    /// The processes whose arguments are counted, and those that are still to be.
    processes: TermMap<Process, ()>,
    found: Vec<Process>,
    /// What the tables of scopes and named stores held at the last look.
    table_roots: Vec<Term>,
    wires: Vec<Wire>,
    wire_of: TermMap<Term, usize>,
    /// That of the first wire. Lower ones are of an earlier count.
    first_number: usize,
    /// Where each open port is: its worker, and its place in that one's list.
    places: TermMap<Term, (usize, usize)>,
    /// The end of each open port's stream at the last look, in the same places.
    ends: Vec<Vec<Term>>,
    /// How many of each worker's suspended processes it has seen.
    seen: Vec<usize>,
    /// The ports whose counts have been zero.
    suspects: Vec<Term>,
}

#[derive(Roots)]
struct Wire {
    variable: Term,
    hook: Process,
    /// Those that its binding is likely to wake.
    near: SmallVec<[Process; 1]>,
    /// The port whose stream it ends.
    port: Option<Term>,
}

fn arguments<'h>(term: Term) -> &'h [Term] {
    term.as_compound().map_or(&[], |it| it.1)
}

impl Holders {
    pub fn new(first_number: usize, workers: usize) -> Holders {
        Holders {
            first_number,
            ends: vec![Vec::new(); workers],
            seen: vec![0; workers],
            ..Holders::default()
        }
    }

    /// Takes the tripwires away, and returns a number above all of theirs.
    pub fn dismantle(self) -> usize {
        self.wires.iter().for_each(|wire| _ = protocol::claim(wire.hook));
        self.first_number + self.wires.len()
    }

    /// Ends the streams of the ports that nobody holds, and says whether there were any. What that wakes
    /// goes to the worker at `own`.
    pub fn close_ports(&mut self, workers: Workers<'_, '_>, own: usize, world: &World) -> bool {
        let (mut lost, mut woken) = (Vec::new(), Vec::new());
        let tripped = Vec::from_iter(workers.iter_mut().flat_map(|it| it.store.tripped.drain(..)));
        let first_number = self.first_number;
        for index in tripped.into_iter().filter_map(|number| number.checked_sub(first_number)) {
            woken.extend(std::mem::take(&mut self.wires[index].near));
            self.follow_binding(index, &mut workers[own].store, &mut lost);
        }
        self.count_what_is_new(workers, own, world, &mut lost);
        // Nothing is released until all that is new is counted, so that what has only moved is not walked again.
        lost.into_iter().for_each(|term| self.release(term));
        self.release_ended(woken, world);
        self.close_suspects(workers, own) || {
            self.release_ended(Vec::from_iter(self.processes.keys().copied()), world);
            self.close_suspects(workers, own)
        }
    }

    /// Whatever pointed to a wire's variable now points to its value. That may be itself, with a new constraint.
    fn follow_binding(&mut self, index: usize, store: &mut SharedStore, lost: &mut Vec<Term>) {
        let Wire { variable, port, .. } = self.wires[index];
        self.wire_of.remove(&variable);
        if let Some(count) = self.counts.remove(&variable) {
            self.hold(variable, None, store);
            self.counts.entry(variable.resolved()).and_modify(|it| *it += count - 1);
        }
        if let Some(port) = port.and_then(Term::as_port)
            && let Some(&(worker, place)) = self.places.get(&port.term())
        {
            let end = self.hold_end(port, store);
            lost.push(std::mem::replace(&mut self.ends[worker][place], end));
        }
    }

    /// A reader may have bound the end of a stream to a term, which a sender then gets hold of.
    fn hold_end(&mut self, port: Port, store: &mut SharedStore) -> Term {
        let end = port.tail().resolved();
        self.hold(end, None, store);
        if let Some(&index) = self.wire_of.get(&end) {
            self.wires[index].port = Some(port.term());
        }
        end
    }

    fn count_what_is_new(
        &mut self,
        workers: Workers<'_, '_>,
        own: usize,
        world: &World,
        lost: &mut Vec<Term>,
    ) {
        for worker in 0..workers.len() {
            let suspended = &workers[worker].store.suspended;
            self.found
                .extend(&suspended[std::mem::replace(&mut self.seen[worker], suspended.len())..]);
            for place in self.ends[worker].len()..workers[worker].store.ports.len() {
                let port = workers[worker].store.ports[place];
                let end = self.hold_end(port, &mut workers[own].store);
                self.ends[worker].push(end);
                self.places.insert(port.term(), (worker, place));
                self.suspects.push(port.term());
            }
        }
        let (store, mut table_roots) = (&mut workers[own].store, Vec::new());
        world.visit_holding_tables(&mut table_roots);
        if table_roots != self.table_roots {
            table_roots.iter().for_each(|&root| self.hold(root, None, store));
            lost.extend(std::mem::replace(&mut self.table_roots, table_roots));
        }
        while let Some(process) = self.found.pop() {
            if is_holder(process, world) && self.processes.insert(process, ()).is_none() {
                process.arguments().iter().for_each(|&it| self.hold(it, Some(process), store));
            }
        }
    }

    /// Counts one more pointer to a term, and if that is the first, those in it.
    fn hold(&mut self, root: Term, holder: Option<Process>, store: &mut SharedStore) {
        // Each has the index of its next argument, and whether any so far is counted.
        let mut path = SmallVec::<[(Term, usize, bool); 16]>::new();
        let (mut entered, mut on_path) = (Some(root), AddressSet::default());
        loop {
            let mut is_counted = false;
            match entered.take().map(Term::resolved) {
                Some(term) if term.is_compound() && self.inert.contains(term) => {}
                Some(term) if term.is_compound() => {
                    is_counted = self.counts.contains_key(&term) || !on_path.insert(term);
                    match is_counted {
                        true => *self.counts.entry(term).or_default() += 1,
                        false => path.push((term, 0, false)),
                    }
                }
                Some(term) if term.is_variable() || term.as_port().is_some() => {
                    *self.counts.entry(term).or_default() += 1;
                    term.as_variable().into_iter().for_each(|it| self.watch(it, holder, store));
                    is_counted = true;
                }
                _ => {}
            }
            while entered.is_none() {
                let Some((node, index, has_counted)) = path.last_mut() else { return };
                *has_counted |= is_counted;
                entered = arguments(*node).get(*index).copied();
                *index += 1;
                if entered.is_none() {
                    is_counted = *has_counted;
                    match is_counted {
                        true => *self.counts.entry(*node).or_default() += 1,
                        false => _ = self.inert.insert(*node),
                    }
                    path.pop();
                }
            }
        }
    }

    fn watch(&mut self, variable: Variable, holder: Option<Process>, store: &mut SharedStore) {
        let index = *self.wire_of.entry(variable.term()).or_insert_with(|| {
            let number = Term::int((self.first_number + self.wires.len()) as i64);
            let hook = builtin_process(
                &mut store.heap,
                Term::ZERO,
                TRIPWIRE,
                &[number],
                FRESH,
                Site::CALLERS,
            );
            protocol::wait_on_many(&mut store.heap, hook, &[variable], false, |_| {});
            self.found.extend(variable.constraints().filter(|it| !it.is_watcher()));
            self.wires.push(Wire {
                variable: variable.term(),
                hook,
                near: SmallVec::new(),
                port: None,
            });
            self.wires.len() - 1
        });
        self.wires[index].near.extend(holder);
    }

    fn release(&mut self, root: Term) {
        let mut pending = SmallVec::<[Term; 16]>::from_elem(root, 1);
        while let Some(term) = pending.pop().map(Term::resolved) {
            let Some(count) = self.counts.get_mut(&term) else { continue };
            *count -= 1;
            if *count == 0 {
                self.counts.remove(&term);
                pending.extend(arguments(term).iter().copied().filter(|it| !it.is_immediate()));
                self.suspects.extend(term.as_port().map(Port::term));
            }
        }
    }

    fn release_ended(&mut self, processes: Vec<Process>, world: &World) {
        for process in processes {
            if !is_holder(process, world) && self.processes.remove(&process).is_some() {
                process.arguments().iter().for_each(|&argument| self.release(argument));
            }
        }
    }

    fn close_suspects(&mut self, workers: Workers<'_, '_>, own: usize) -> bool {
        let mut closed = Vec::new();
        while let Some(suspect) = self.suspects.pop() {
            if !self.counts.contains_key(&suspect)
                && let Some((worker, place)) = self.places.remove(&suspect)
            {
                let ports = &mut workers[worker].store.ports;
                closed.push(ports.swap_remove(place));
                self.places.extend(ports.get(place).map(|moved| (moved.term(), (worker, place))));
                let end = self.ends[worker].swap_remove(place);
                self.release(end);
            }
        }
        // Only now, since a binding would change what the counts are of.
        closed.sort_by_key(|port| port.serial());
        closed.iter().for_each(|port| _ = workers[own].store.unify(port.tail(), Term::NIL));
        !closed.is_empty()
    }
}

fn is_holder(process: Process, world: &World) -> bool {
    process.is_waiting() && world.vm.scopes.is_open(process.context())
}
