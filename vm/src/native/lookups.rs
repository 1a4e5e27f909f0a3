//! Lookups in maps and vectors, which native code does by a call, without leaving its loop.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature};
use entail_base::collections::{Found, look_up};
use entail_heap::Term;
use entail_heap::layout::{TAG_BITS, UNBOUND};
use entail_lang::program::Lookup;

use super::translator::Translator;
use crate::bytecode::Instruction;

/// No term has the tag of an unbound cell.
const NOTHING: u64 = UNBOUND;
const UNDECIDED: u64 = UNBOUND | 1 << TAG_BITS;

/// It neither allocates on the heap nor binds, so what native code knows stays true.
extern "C" fn look_up_for_native(
    lookup: Lookup,
    collection: Term,
    key: Term,
    default: Term,
) -> u64 {
    match look_up(lookup, [collection, key, default]) {
        Found::Value(value) => value.bits(),
        Found::Nothing => NOTHING,
        Found::WaitsFor(_) => UNDECIDED,
    }
}

impl Translator<'_> {
    /// False if the instruction is of another kind.
    pub fn lookup(&mut self, instruction: &Instruction) -> bool {
        let Instruction::LookUp { lookup, inputs, result, exits } = instruction else {
            return false;
        };
        let mut signature = Signature::new(self.builder.func.signature.call_conv);
        signature.params.push(AbiParam::new(I8).uext());
        signature.params.extend([AbiParam::new(I64); 3]);
        signature.returns.push(AbiParam::new(I64));
        let signature = self.builder.import_signature(signature);
        let function = self.word(look_up_for_native as *const () as u64);
        let which = self.builder.ins().iconst(I8, *lookup as i64);
        let [collection, key, default] = inputs.map(|input| self.get(input));
        let call = self.builder.ins().call_indirect(
            signature,
            function,
            &[which, collection, key, default],
        );
        let found = self.builder.inst_results(call)[0];
        for (outcome, label) in [(UNDECIDED, exits.undecided), (NOTHING, exits.refuted)] {
            let (otherwise, differs) =
                (self.target(label), self.compare(found, IntCC::NotEqual, outcome));
            self.unless(differs, otherwise);
        }
        self.set(*result, found);
        self.go_on();
        true
    }
}
