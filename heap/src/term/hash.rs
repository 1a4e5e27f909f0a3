//! A hash of a ground term that is the same in every run.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::{Memo, Recall, Term, View};

/// How much of a cyclic term is hashed. Equal terms start alike, wherever their cycles close.
const NODES_OF_A_CYCLIC_TERM: usize = 1024;

impl Term {
    pub fn structural_hash(self) -> u64 {
        if self.is_cyclic() { self.hash_of_start() } else { self.hash_of_whole() }
    }

    fn hash_of_whole(self) -> u64 {
        enum Task {
            Visit(Term),
            Combine(Term, usize),
            Remember(Term),
        }
        let (mut tasks, mut hashes, mut memo) =
            (vec![Task::Visit(self)], Vec::new(), Memo::default());
        while let Some(task) = tasks.pop() {
            match task {
                Task::Visit(term) => {
                    let View::Compound(_, arguments) = term.view() else {
                        hashes.push(term.node_hasher().finish());
                        continue;
                    };
                    match memo.recall(term) {
                        Recall::Known(hash) => {
                            hashes.push(hash);
                            continue;
                        }
                        Recall::Wanted => tasks.push(Task::Remember(term)),
                        Recall::Unknown => {}
                    }
                    tasks.push(Task::Combine(term, hashes.len()));
                    tasks.extend(arguments.iter().map(|&argument| Task::Visit(argument)));
                }
                Task::Combine(term, first) => {
                    let mut hasher = term.node_hasher();
                    hashes.drain(first..).for_each(|hash| hasher.write_u64(hash));
                    hashes.push(hasher.finish());
                }
                Task::Remember(term) => memo.keep(term, hashes[hashes.len() - 1]),
            }
        }
        hashes[0]
    }

    fn hash_of_start(self) -> u64 {
        let (mut nodes, mut hasher) = (vec![self], DefaultHasher::new());
        for place in 0..NODES_OF_A_CYCLIC_TERM {
            let Some(&term) = nodes.get(place) else { break };
            hasher.write_u64(term.node_hasher().finish());
            if let View::Compound(_, arguments) = term.view() {
                nodes.extend(arguments.iter().take(NODES_OF_A_CYCLIC_TERM - nodes.len()));
            }
        }
        hasher.finish()
    }

    /// Has the outermost part. An atom gives its text, since its number depends on the run.
    fn node_hasher(self) -> DefaultHasher {
        let (term, mut hasher) = (self.resolved(), DefaultHasher::new());
        match term.view() {
            View::Int(value) => value.hash(&mut hasher),
            View::Atom(name) => name.as_str().hash(&mut hasher),
            View::Compound(name, arguments) => (name.as_str(), arguments.len()).hash(&mut hasher),
            View::Boxed if let Some(port) = term.as_port() => port.serial().hash(&mut hasher),
            View::Boxed | View::Variable(_) => term.boxed_words().hash(&mut hasher),
        }
        hasher
    }
}
