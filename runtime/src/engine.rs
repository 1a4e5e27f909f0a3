//! A loaded program, and the goals that are run on it.

use entail_lang::Diagnostic;
use entail_lang::program::{Input, Query};

use crate::console::Console;
use crate::network;
use crate::options::Options;
use crate::report::{self, Answer, Outcome};
use crate::world::World;

pub struct Engine {
    world: World,
}

impl Engine {
    /// Loads and checks a program. It may be run only if no diagnostic is an error.
    pub fn load(inputs: &[Input], console: Console) -> (Engine, Vec<Diagnostic>) {
        let (world, diagnostics) = World::load(inputs, console);
        (Engine { world }, diagnostics)
    }

    /// Reads and checks a goal.
    pub fn query(&self, goal: &str) -> Result<Query, Vec<Diagnostic>> {
        self.world.with_program(|program| program.add_query(goal))
    }

    /// The goal `main`.
    pub fn main_query(&self) -> Result<Query, Vec<Diagnostic>> {
        self.world.with_program(|program| program.main_query())
    }

    /// Runs a query. `on_answer` gets each answer, and says whether it wants another. After a
    /// deadlock it gets the bindings so far.
    pub fn run(
        &self,
        query: &Query,
        options: &Options,
        on_answer: Option<&mut dyn FnMut(&Answer) -> bool>,
    ) -> Outcome {
        let ending = network::run(&self.world, query, options);
        report::conclude(&self.world, query, options, ending, on_answer)
    }

    /// A diagnostic as text, with excerpts of the source.
    pub fn render(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        self.world.with_program(|program| diagnostic.render(program.sources(), colour))
    }

    pub fn console(&self) -> &Console {
        &self.world.console
    }
}
