//! Finished code, a position in it that needs no bounds checks, and the chain of handlers.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};

use entail_base::store::SharedStore;
use entail_heap::{ProcedureId, ProcessHeader, Site, Term};

use super::{Instruction, Label, Registers};

/// Runs the instruction at the cursor, and as many after it as have a common case.
pub type Handler<S> = for<'w> fn(Cursor<'w>, &mut Registers, &mut S, &mut Control<'w>) -> Leave<'w>;

/// An instruction's [`Handler`] for each of the two kinds of store. Native code may replace one.
pub struct Handlers(pub(super) [AtomicPtr<()>; 2]);

/// Chooses them for an instruction and the one after it.
pub type ChooseHandlers = fn((&Instruction, &Instruction)) -> Handlers;

impl Handlers {
    pub fn new<A: Threaded, B: Threaded>(first: Handler<A>, second: Handler<B>) -> Handlers {
        const { assert!(A::PLACE == 0 && B::PLACE == 1) };
        Handlers([first as *mut (), second as *mut ()].map(AtomicPtr::new))
    }
}

/// A store that bytecode runs on.
///
/// # Safety
/// No other store has its place among the [`Handlers`].
pub unsafe trait Threaded: Sized {
    const PLACE: usize;
}

// SAFETY: a search has the other place.
unsafe impl Threaded for SharedStore {
    const PLACE: usize = 0;
}

/// Why a handler has returned.
pub enum Leave<'w> {
    /// The instruction needs the general code.
    General(Cursor<'w>),
    /// It cannot jump to the next handler itself.
    Continue(Cursor<'w>),
    /// Native code leaves the instruction to its bytecode handler.
    #[cfg(feature = "native")]
    Plain(Cursor<'w>),
}

/// What handlers need in order to go from one goal to another.
pub struct Control<'w> {
    /// The process being reduced. Its arguments are in the first registers.
    pub header: ProcessHeader,
    /// Whether a process has ended or suspended since this was cleared.
    pub has_switched: bool,
    /// How many of the world's constants are in the registers.
    pub constants_loaded: usize,
    pub processes: Entries<'w>,
    pub relations: Entries<'w>,
    /// What a module, a name and an arity have been found to mean to `call/N`, where that takes its
    /// arguments as they are.
    pub closures: rustc_hash::FxHashMap<(entail_lang::Atom, entail_lang::Atom, usize), ProcedureId>,
    /// A machine has one just if its code has marks.
    pub recording: Option<entail_base::profile::Recording>,
    #[cfg(feature = "native")]
    pub calls: super::call_stack::CallStack,
}

impl Default for Control<'_> {
    fn default() -> Self {
        let header = ProcessHeader::new(ProcedureId(0), 0, Site::CALLERS);
        Control {
            header,
            has_switched: false,
            constants_loaded: 0,
            processes: Entries(Vec::new()),
            relations: Entries(Vec::new()),
            closures: Default::default(),
            recording: None,
            #[cfg(feature = "native")]
            calls: Default::default(),
        }
    }
}

/// Where each procedure starts, for those that have been entered before.
pub struct Entries<'w>(Vec<Option<Cursor<'w>>>);

impl<'w> Entries<'w> {
    #[inline(always)]
    pub fn get(&self, procedure: ProcedureId) -> Option<Cursor<'w>> {
        *self.0.get(procedure.0 as usize)?
    }

    pub fn set(&mut self, procedure: ProcedureId, entry: Cursor<'w>) {
        let index = procedure.0 as usize;
        self.0.resize(self.0.len().max(index + 1), None);
        self.0[index] = Some(entry);
    }
}

/// An instruction, with the handlers that were chosen for it.
pub(super) struct Slot {
    pub handlers: Handlers,
    #[cfg(feature = "native")]
    pub entry_points: [AtomicPtr<super::entry_points::EntryPoint>; 2],
    /// Whether it has had a float as an operand, so that native code should expect more.
    has_met_a_float: AtomicBool,
    instruction: Instruction,
}

/// Instructions whose labels all lie within them, and whose last never goes on to a next.
pub struct Bytecode(pub(super) Box<[Slot]>);

/// An instruction of some [`Bytecode`].
#[derive(Clone, Copy)]
pub struct Cursor<'w>(std::ptr::NonNull<Slot>, PhantomData<&'w Slot>);

// SAFETY: a cursor is a shared reference into code, in which only atomics ever change.
unsafe impl Send for Cursor<'_> {}
// SAFETY: the same.
unsafe impl Sync for Cursor<'_> {}

impl Bytecode {
    /// Resolves labels by `places`, which has the index of each.
    pub(super) fn link(
        mut instructions: Vec<Instruction>,
        places: &[usize],
        choose: ChooseHandlers,
    ) -> Bytecode {
        let last = instructions.len();
        for (index, instruction) in instructions.iter_mut().enumerate() {
            for label in instruction.labels_mut() {
                let place = places[label.0 as usize];
                assert!(place <= last, "a label was never placed");
                let distance = (place as isize - index as isize) * size_of::<Slot>() as isize;
                label.0 = i32::try_from(distance).expect("the assembler limits the size of code");
            }
        }
        // Nothing reaches these. They keep every instruction from running off the end.
        instructions.extend([Instruction::Goto(Label(0)), Instruction::Goto(Label(0))]);
        let pairs = instructions.iter().zip(instructions.iter().cycle().skip(1));
        let handlers: Vec<_> = pairs.map(choose).collect();
        Bytecode(
            handlers
                .into_iter()
                .zip(instructions)
                .map(|(handlers, instruction)| Slot {
                    handlers,
                    #[cfg(feature = "native")]
                    entry_points: Default::default(),
                    has_met_a_float: AtomicBool::new(false),
                    instruction,
                })
                .collect(),
        )
    }

    /// The index of one of its own instructions.
    pub fn index_of(&self, here: Cursor<'_>) -> usize {
        (here.0.addr().get() - self.0.as_ptr().addr()) / size_of::<Slot>()
    }

    pub fn at(&self, index: usize) -> Cursor<'_> {
        assert!(index + 1 < self.0.len());
        // SAFETY: the index is in bounds.
        Cursor(unsafe { std::ptr::NonNull::from(&*self.0).cast().add(index) }, PhantomData)
    }
}

impl<'w> Cursor<'w> {
    #[inline(always)]
    pub(super) fn slot(self) -> &'w Slot {
        // SAFETY: cursors start within code, and the two moves below keep them there.
        unsafe { self.0.as_ref() }
    }

    #[inline(always)]
    pub(super) fn handler<S: Threaded>(self) -> Handler<S> {
        let address = self.slot().handlers.0[S::PLACE].load(Ordering::Acquire);
        // SAFETY: the cell only ever holds a handler for `S`.
        unsafe { std::mem::transmute::<*mut (), Handler<S>>(address) }
    }

    #[inline(always)]
    pub fn instruction(self) -> &'w Instruction {
        &self.slot().instruction
    }

    pub fn has_met_a_float(self) -> bool {
        self.slot().has_met_a_float.load(Ordering::Relaxed)
    }

    #[inline]
    pub fn note_operands(self, operands: [Term; 2]) {
        if !self.has_met_a_float() && operands.iter().any(|it| it.resolved().as_float().is_some()) {
            self.slot().has_met_a_float.store(true, Ordering::Relaxed);
        }
    }

    #[inline(always)]
    pub fn next(self) -> Cursor<'w> {
        // SAFETY: no cursor gets past the first of the two loops that end all code.
        Cursor(unsafe { self.0.add(1) }, PhantomData)
    }

    /// Follows one of the current instruction's labels.
    #[inline(always)]
    pub fn follow(self, label: Label) -> Cursor<'w> {
        // SAFETY: `Bytecode::link` has checked every label.
        Cursor(unsafe { self.0.byte_offset(label.0 as isize) }, PhantomData)
    }

    /// The cursor as a word that collectors take for an integer, since slots are aligned.
    #[inline(always)]
    pub fn address(self) -> Term {
        Term::from_scaled(self.0.as_ptr().expose_provenance() as i64)
    }

    /// # Safety
    /// `address` came from [`Cursor::address`], of code that lives for `'w`.
    #[inline(always)]
    pub unsafe fn from_address(address: Term) -> Cursor<'w> {
        // SAFETY: by this function's contract.
        Cursor(
            unsafe {
                std::ptr::NonNull::new_unchecked(std::ptr::with_exposed_provenance_mut(
                    address.bits() as usize,
                ))
            },
            PhantomData,
        )
    }

    /// Runs handlers from here, and returns the first instruction that needs the general code.
    #[inline(always)]
    pub fn run<S: Threaded>(
        mut self,
        registers: &mut Registers,
        store: &mut S,
        control: &mut Control<'w>,
    ) -> Cursor<'w> {
        let mut handler = self.handler::<S>();
        loop {
            (self, handler) = match handler(self, registers, store, control) {
                Leave::General(here) => return here,
                Leave::Continue(next) => (next, next.handler()),
                #[cfg(feature = "native")]
                Leave::Plain(next) => (next, next.plain_handler()),
            };
        }
    }

    /// How the handler at this cursor ends: by going to `next`, or else to the general code.
    #[inline(always)]
    pub fn then<S: Threaded>(
        self,
        next: Option<Cursor<'w>>,
        registers: &mut Registers,
        store: &mut S,
        control: &mut Control<'w>,
    ) -> Leave<'w> {
        match next {
            Some(next) if cfg!(entail_tail_calls) => {
                next.handler::<S>()(next, registers, store, control)
            }
            Some(next) => Leave::Continue(next),
            None => Leave::General(self),
        }
    }
}

/// Chooses the handler for an instruction and the one after it, or `None`. Each arm becomes a
/// handler, whose body gives the next cursor, or `None` to call the general code. A handler may
/// rely on its arm's guard, so an arm for each short length unrolls a loop.
macro_rules! handlers {
    ($instructions:expr, |$here:ident, $registers:ident, $store:ident, $control:ident| {
        $($pattern:pat $(if $guard:expr)? => $body:expr,)*
    }) => {{
        #[allow(unused_variables, unsafe_code)]
        match $instructions {
            $($pattern $(if $guard)? => Some(|$here, $registers, $store, $control| {
                let next = match ($here.instruction(), $here.next().instruction()) {
                    $pattern $(if $guard)? => std::convert::identity(#[inline(always)] || $body)(),
                    // SAFETY: a handler is only ever stored with instructions that its arm matched.
                    _ => unsafe { std::hint::unreachable_unchecked() },
                };
                $here.then(next, $registers, $store, $control)
            }),)*
            _ => None,
        }
    }};
}

pub(crate) use handlers;
