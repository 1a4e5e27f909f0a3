//! Lookups in maps and vectors, and updates in place, which native code does by a call, without leaving its loop.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use entail_base::collections::{Found, look_up, overwrite};
use entail_heap::layout::{TAG_BITS, UNBOUND};
use entail_heap::{Reusable, Term};
use entail_lang::compile::Register;
use entail_lang::program::Lookup;

use super::translator::Translator;
use crate::bytecode::window::field;
use crate::bytecode::{Change, Exits, Instruction};

/// No term has the tag of an unbound cell.
const NOTHING: u64 = UNBOUND;
const UNDECIDED: u64 = UNBOUND | 1 << TAG_BITS;

/// Each kind has a function of its own. It neither allocates on the heap nor binds, so what native code knows stays true.
fn address_of(lookup: Lookup) -> *const () {
    macro_rules! table {
        ($($kind:ident)*) => {
            match lookup {
                $(Lookup::$kind => {
                    extern "C" fn find(collection: Term, key: Term, default: Term) -> u64 {
                        match look_up(Lookup::$kind, [collection, key, default]) {
                            Found::Value(value) => value.bits(),
                            Found::Nothing => NOTHING,
                            Found::WaitsFor(_) => UNDECIDED,
                        }
                    }
                    find as *const ()
                })*
            }
        };
    }
    table!(MapGet MapGetOr MapSize VectorGet VectorSize)
}

/// Nor does this. It gives 0 if the update needs a new node.
extern "C" fn overwrite_for_native(
    change: &Change,
    reusable: &Reusable,
    collection: Term,
    key: Term,
    item: Term,
) -> u64 {
    overwrite(change.update, [collection, key, item], change.reusable(*reusable)).into()
}

impl Translator<'_> {
    /// False if the instruction is of another kind.
    pub fn collection(&mut self, instruction: &Instruction) -> bool {
        match instruction {
            Instruction::LookUp { lookup, inputs, result, exits } => {
                self.look_up(*lookup, *inputs, *result, exits)
            }
            Instruction::Change(change, _) => self.overwrite(change),
            _ => return false,
        }
        self.go_on();
        true
    }

    fn look_up(&mut self, lookup: Lookup, inputs: [Register; 3], result: Register, exits: &Exits) {
        let inputs = inputs.map(|input| self.get(input));
        let found = self.call_rust(address_of(lookup), &inputs, I64);
        for (outcome, label) in [(UNDECIDED, exits.undecided), (NOTHING, exits.refuted)] {
            let (otherwise, differs) =
                (self.target(label), self.compare(found, IntCC::NotEqual, outcome));
            self.unless(differs, otherwise);
        }
        self.set(result, found);
    }

    /// The instruction lasts as long as the unit does.
    fn overwrite(&mut self, change: &Change) {
        let [collection, key, item] = change.inputs.map(|input| self.get(input));
        let arguments = [
            self.word(std::ptr::from_ref(change).expose_provenance() as u64),
            self.address_of_field(field!(network.reusable)),
            collection,
            key,
            item,
        ];
        let is_done = self.call_rust(overwrite_for_native as *const (), &arguments, I64);
        self.require_word(is_done, IntCC::NotEqual, 0);
        self.set(change.result, collection);
    }
}
