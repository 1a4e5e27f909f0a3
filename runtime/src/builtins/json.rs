//! JSON text as terms.

use entail_base::error::Error;
use entail_base::expect::Expect;
use entail_base::value::Value;
use entail_run::outside::json;

use super::{Builtin, pure};

pub const BUILTINS: &[Builtin] = &[
    pure(
        "parse_json(++Text, -Term)",
        "Term is the JSON in Text. An object is json([Key=Value, ...]).",
        |call| {
            let value = json::parse(&call.argument(0).expect_text()?)
                .map_err(|message| Error::with_message("syntax_error", &message))?;
            let term = value.to_term(call.heap())?;
            call.give(1, term)
        },
    ),
    pure("json_text(++Term, -Text)", "Text is a string of JSON, on one line.", |call| {
        let (value, mut text) = (Value::of_term(call.argument(0))?, String::new());
        if let Err(culprit) = json::write(&value, &mut text) {
            return Err(Error::expected("json", culprit.to_term(call.heap())?));
        }
        call.give_new(1, |heap| heap.string(&text))
    }),
];
