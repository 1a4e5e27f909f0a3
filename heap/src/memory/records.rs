//! Makes numbers, strings, processes and ports.
#![allow(unsafe_code)]

use dashu::integer::IBig;
use entail_lang::Number;

use super::Heap;
use crate::layout::*;
use crate::sync;
use crate::term::boxed::{Sort, bytes_header};
use crate::term::{Port, Process, ProcessHeader, Term};

impl Heap {
    #[inline(always)]
    fn bytes(&mut self, sort: Sort, bytes: &[u8]) -> Term {
        let words = bytes.len().div_ceil(8);
        let object = self.allocate(1 + words);
        // SAFETY: the words are new; the last is cleared first, for the padding.
        unsafe {
            object.add(words).write(0);
            object.write(bytes_header(sort, bytes.len()));
            object.add(1).cast::<u8>().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            Term::from_bits(tagged(object, BOXED))
        }
    }

    #[inline]
    pub fn float(&mut self, value: f64) -> Term {
        self.bytes(Sort::Float, &value.to_le_bytes())
    }

    pub fn string(&mut self, text: &str) -> Term {
        self.bytes(Sort::String, text.as_bytes())
    }

    #[inline]
    pub fn integer(&mut self, value: i64) -> Term {
        Term::small_int(value).unwrap_or_else(|| self.big_integer(&value.into()))
    }

    fn big_integer(&mut self, value: &IBig) -> Term {
        self.bytes(Sort::Integer, &value.to_le_bytes())
    }

    pub fn number(&mut self, number: &Number) -> Term {
        match number {
            Number::Int(value) => self.integer(*value),
            Number::Float(value) => self.float(*value),
            Number::Big(value) => self.big_integer(value),
            Number::Ratio(value) => {
                let (numerator, denominator) =
                    (value.numerator().to_le_bytes(), value.denominator().to_le_bytes());
                self.bytes(
                    Sort::Ratio,
                    &[&numerator.len().to_le_bytes()[..], &numerator, &denominator].concat(),
                )
            }
        }
    }
}

impl Heap {
    /// A process with as many `arguments` as its header says.
    #[inline(always)]
    pub fn process(
        &mut self,
        header: ProcessHeader,
        context: Term,
        arguments: impl ExactSizeIterator<Item = Term>,
    ) -> Process {
        let arity = arguments.len();
        debug_assert_eq!(arity, header.arity());
        let record = self.allocate(PROCESS_ARGUMENTS + arity);
        // SAFETY: the words are new, and all are written.
        unsafe {
            record.write(header.bits());
            sync::init_word(record.add(LINK), NOT_WAITING);
            record.add(PROCESS_CONTEXT).write(context.bits());
            for (index, argument) in arguments.enumerate() {
                // Volatile keeps this a plain loop: records are too short to gain from vectors.
                record.add(PROCESS_ARGUMENTS + index).write_volatile(argument.bits());
            }
            Process::at(record)
        }
    }

    /// [`Heap::process`], unless that would need a new block.
    #[inline(always)]
    pub fn process_if_room(
        &mut self,
        header: ProcessHeader,
        context: Term,
        arguments: impl ExactSizeIterator<Item = Term>,
    ) -> Option<Process> {
        Some(
            self.with_room(PROCESS_ARGUMENTS + arguments.len())?
                .process(header, context, arguments),
        )
    }

    pub fn port(&mut self, stream: Term, serial: i64) -> Port {
        let record = self.allocate(PORT_WORDS);
        // SAFETY: the words are new, and all are written.
        unsafe {
            record.write(PORT);
            sync::init_word(record.add(PORT_TAIL), stream.bits());
            record.add(PORT_TAIL + 1).write(Term::int(serial).bits());
            Port::at(record)
        }
    }
}
