//! JSON text as terms.

use entail_base::error::Error;
use entail_base::expect::Expect;
use entail_run::outside::json_tape;
use entail_run::outside::records::Format;
use entail_run::outside::tape::Tape;

use super::{Builtin, pure};

pub const BUILTINS: &[Builtin] = &[
    pure(
        "parse_json(++Text, -Term)",
        "Term is the JSON in Text. An object is json([Key=Value, ...]).",
        |call| {
            let (mut tape, mut terms) = (Tape::default(), Vec::new());
            json_tape::parse_onto(&mut tape, &call.argument(0).expect_text()?)
                .map_err(|message| Error::with_message("syntax_error", &message))?;
            tape.play(call.heap(), &mut terms)?;
            call.give(1, terms[0])
        },
    ),
    pure("json_text(++Term, -Text)", "Text is a string of JSON, on one line.", |call| {
        let text = Format::Json.line(call.store.heap(), call.arguments[0])?;
        call.give_new(1, |heap| heap.string(&text))
    }),
];
