//! Maps and vectors.

use entail_base::collections::{LARGEST_SIZE, Malformed, Map, Vector};
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_heap::{Heap, Reusable, Term};
use entail_lang::Atom;
use entail_lang::program::{Handling, Lookup, Update};

use super::{Builtin, Call, library};

pub const BUILTINS: &[Builtin] = &[
    library("map_new(-Map)", "Map has no keys.", |call| {
        call.give_new(0, |heap| Map::build(heap, Vec::new()))
    })
    .handling(Handling::Makes),
    library(
        "list_to_map(**Pairs, -Map)",
        "Map has each Key-Value of Pairs. Of two with one key, the later wins.",
        list_to_map,
    )
    .handling(Handling::Makes),
    library("map_put(+Map0, ++Key, ?Value, -Map)", "Map is Map0 with Value for Key.", |call| {
        let (key, value) = (ground(call.argument(1))?, call.argument(2));
        of_map(call, |map, heap| map.put(heap, key, value, Reusable::NOTHING).map(Some))
    })
    .handling(Handling::Changes(Some(Update::MapPut)))
    .shallow(),
    library("map_delete(+Map0, ++Key, -Map)", "Map is Map0 without Key, if it had it.", |call| {
        let key = ground(call.argument(1))?;
        of_map(call, |map, heap| map.delete(heap, key).map(Some))
    })
    .handling(Handling::Changes(None))
    .shallow(),
    library("map_get(+Map, ++Key, -Value)", "Map has Value for Key.", |call| {
        let key = ground(call.argument(1))?;
        of_map(call, |map, _| map.get(key))
    })
    .shallow()
    .looking_up(Lookup::MapGet),
    library(
        "map_get(+Map, ++Key, ?Default, -Value)",
        "Value is what Map has for Key, or else Default.",
        |call| {
            let (key, default) = (ground(call.argument(1))?, call.argument(2));
            of_map(call, |map, _| Ok(map.get(key)?.or(Some(default))))
        },
    )
    .shallow()
    .looking_up(Lookup::MapGetOr),
    library("map_size(+Map, -Size)", "Map has Size keys.", |call| {
        of_map(call, |map, _| Ok(Some(Term::int(map.size() as i64))))
    })
    .shallow()
    .looking_up(Lookup::MapSize),
    library(
        "map_pairs(+Map, -Pairs)",
        "Pairs has each Key-Value of Map, in the standard order of keys.",
        |call| {
            call.afford(Map::of(call.argument(0)).map_or(0, Map::size) * 5)?;
            of_map(call, |map, heap| map.pair_list(heap).map(Some))
        },
    )
    .handling(Handling::Reads),
    library(
        "vector_new(+Size, ?Item, -Vector)",
        "Vector has Item in each of Size places.",
        |call| {
            let (size, item) = (call.argument(0).expect_count()?, call.argument(1));
            if size > LARGEST_SIZE {
                return Err(Error::resource("memory"));
            }
            call.give_new(2, |heap| Vector::filled(heap, size, item))
        },
    )
    .handling(Handling::Makes)
    .shallow(),
    library("list_to_vector(*Items, -Vector)", "Vector has Items, in order.", |call| {
        let items = call.argument(0).expect_list()?;
        call.give_new(1, |heap| Vector::build(heap, &items))
    })
    .handling(Handling::Makes),
    library("vector_items(+Vector, -Items)", "Items are those of Vector, in order.", |call| {
        call.afford(Vector::of(call.argument(0)).map_or(0, Vector::size) * 3)?;
        of_vector(call, |vector, heap| Ok(Some(heap.list(&vector.items()?))))
    })
    .handling(Handling::Reads),
    library("vector_size(+Vector, -Size)", "Vector has Size items.", |call| {
        of_vector(call, |vector, _| Ok(Some(Term::int(vector.size() as i64))))
    })
    .shallow()
    .looking_up(Lookup::VectorSize),
    library(
        "vector_get(+Vector, +Index, -Item)",
        "Vector has Item at Index, counting from 0. Out of range, it fails.",
        |call| {
            let index = index(call)?;
            of_vector(call, |vector, _| vector.get(index))
        },
    )
    .shallow()
    .looking_up(Lookup::VectorGet),
    library(
        "vector_set(+Vector0, +Index, ?Item, -Vector)",
        "Vector is Vector0 with Item at Index. Out of range, it fails.",
        |call| {
            let (index, item) = (index(call)?, call.argument(2));
            of_vector(call, |vector, heap| vector.set(heap, index, item, Reusable::NOTHING))
        },
    )
    .handling(Handling::Changes(Some(Update::VectorSet)))
    .shallow(),
];

type Outcome = Result<Option<Term>, Malformed>;

fn ground(key: Term) -> Result<Term, Error> {
    if key.first_unbound().is_none() { Ok(key) } else { Err(Error::instantiation()) }
}

/// A negative one is out of range like any other.
fn index(call: &Call<'_>) -> Result<usize, Error> {
    Ok(call.argument(1).expect_int()?.try_into().unwrap_or(usize::MAX))
}

fn of_map(call: &mut Call<'_>, find: impl FnOnce(Map, &mut Heap) -> Outcome) -> Holds {
    let outcome = Map::of(call.argument(0)).and_then(|map| find(map, call.heap()));
    give_last(call, "map", outcome)
}

fn of_vector(call: &mut Call<'_>, find: impl FnOnce(Vector, &mut Heap) -> Outcome) -> Holds {
    let outcome = Vector::of(call.argument(0)).and_then(|vector| find(vector, call.heap()));
    give_last(call, "vector", outcome)
}

fn give_last(call: &mut Call<'_>, kind: &str, outcome: Outcome) -> Holds {
    let result = outcome.map_err(|Malformed| Error::expected(kind, call.argument(0)))?;
    result.map_or(Ok(false), |result| call.give(call.arguments.len() - 1, result))
}

fn list_to_map(call: &mut Call<'_>) -> Holds {
    let mut pairs = Vec::new();
    for item in call.argument(0).expect_list()? {
        let [key, value] =
            item.arguments_of(Atom::MINUS).ok_or_else(|| Error::expected("pair", item))?;
        pairs.push([ground(key)?, value]);
    }
    call.give_new(1, |heap| Map::build(heap, pairs))
}
