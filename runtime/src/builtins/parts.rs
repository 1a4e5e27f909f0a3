//! The parts of a run that a built-in may ask for, in the type of its [`Call`]. Each has those before it:
//!
//! | part | gives |
//! |---|---|
//! | `()` | nothing but the arguments and the store |
//! | [`Solvers`] | the solvers |
//! | [`Environment`] | streams, flags and operators, but not the solvers |
//! | [`Vm`] | both, and the program, its code and the scopes |
//! | [`World`] | timers, inputs, outputs and other nodes too |

use entail_base::environment::Environment;
use entail_constraints::state::Solvers;
use entail_run::world::World;
use entail_vm::code::Code;
use entail_vm::state::Vm;

use super::Call;

/// A part that has another.
pub trait Has<Part> {
    fn part(&self) -> &Part;
}

macro_rules! has {
    ($($whole:ty => $part:ty: |$it:pat_param| $path:expr;)*) => {
        $(impl Has<$part> for $whole {
            #[inline(always)]
            fn part(&self) -> &$part {
                let $it = self;
                $path
            }
        })*
    };
}

has! {
    Solvers => Solvers: |it| it;
    Environment => Environment: |it| it;
    Vm => Solvers: |vm| &vm.solvers;
    Vm => Environment: |vm| &vm.environment;
    Vm => Vm: |it| it;
    World => (): |_| &();
    World => Solvers: |world| &world.vm.solvers;
    World => Environment: |world| &world.vm.environment;
    World => Vm: |world| &world.vm;
    World => World: |it| it;
}

impl<'a, W, S: ?Sized> Call<'a, W, S> {
    pub fn solvers(&self) -> &'a Solvers
    where
        W: Has<Solvers>,
    {
        self.part.part()
    }

    pub fn environment(&self) -> &'a Environment
    where
        W: Has<Environment>,
    {
        self.part.part()
    }

    pub fn vm(&self) -> &'a Vm
    where
        W: Has<Vm>,
    {
        self.part.part()
    }

    pub fn code(&self) -> &'a Code
    where
        W: Has<Vm>,
    {
        &self.vm().code
    }

    pub fn world(&self) -> &'a World
    where
        W: Has<World>,
    {
        self.part.part()
    }
}
