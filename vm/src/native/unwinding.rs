//! Turns the frames of functions into the processes that would have been there without them.

use entail_base::store::Store;
use entail_heap::{ProcessHeader, Term};
use entail_lang::compile::Register;
use smallvec::SmallVec;

use super::functions::Call;
use crate::bytecode::{Control, Registers};

/// What a body has still to do while one of its calls runs. Its frame has the `saved` registers, and then its number.
pub struct Remainder {
    pub saved: Vec<Register>,
    /// The results of the running call and of those after it. The last is the body's own output.
    pub results: Vec<Register>,
    pub later: Vec<Call>,
}

/// What the numbers in a unit's frames stand for.
#[derive(Default)]
pub struct Shapes {
    pub remainders: Vec<Remainder>,
    /// The header of each call, and which argument is its output. The call that is still the running process has no header.
    pub calls: Vec<(Option<ProcessHeader>, Register)>,
}

impl Shapes {
    /// Makes the innermost call the running process, and pushes all that was to come after it. The registers have that call's
    /// inputs, and `frames` starts with the variable for the outermost result. Returns how many goals it has pushed.
    pub fn unwind(
        &self,
        mut frames: &[Term],
        call: usize,
        registers: &mut Registers,
        store: &mut impl Store,
        control: &mut Control<'_>,
    ) -> usize {
        let (header, output) = self.calls[call];
        control.header = header.unwrap_or(control.header);
        let inputs: SmallVec<[Term; 16]> = registers.first(control.header.arity()).into();
        let mut bodies = SmallVec::<[(&Remainder, &[Term]); 64]>::new();
        while let [below @ .., number] = frames
            && let Some(remainder) = self.remainder(*number)
        {
            let saved;
            (frames, saved) = below.split_at(below.len() - remainder.saved.len());
            bodies.push((remainder, saved));
        }
        let (mut result, context, mut goals) = (frames[0], store.context(), 0);
        for (Remainder { saved, results, later }, values) in bodies.into_iter().rev() {
            saved.iter().zip(values).for_each(|(&register, &value)| registers[register] = value);
            for (index, &register) in results.iter().enumerate() {
                registers[register] =
                    if index == later.len() { result } else { store.heap().variable() };
            }
            for Call { header, arguments } in later.iter().rev() {
                let arguments = arguments.iter().map(|&it| registers[it]);
                let process = store.heap().process(*header, context, arguments);
                store.push(process);
            }
            (result, goals) = (registers[results[0]], goals + later.len());
        }
        registers.load(0, &inputs);
        registers[output] = result;
        control.has_switched |= goals > 0;
        goals
    }

    /// The number of the outermost frame is negative.
    fn remainder(&self, number: Term) -> Option<&Remainder> {
        self.remainders.get(usize::try_from(number.as_small_int()?).ok()?)
    }
}
