//! Terms to and from serde.

use std::collections::BTreeMap;

use entail::{Term, from_term, to_term};
use serde::{Deserialize, Serialize};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Shape {
    NotDrawn,
    Circle(f64),
    Line(i8, u128),
    Labelled { text: String, inner: Box<Shape> },
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Scene {
    shapes: Vec<Shape>,
    flags: BTreeMap<char, (bool, Option<()>)>,
}

#[tokio::test]
async fn a_value_comes_back_from_the_store_as_it_went() {
    let labelled = Shape::Labelled { text: "true".into(), inner: Box::new(Shape::NotDrawn) };
    let shapes = vec![Shape::Circle(0.5), Shape::Line(-1, u128::MAX), labelled];
    let scene = Scene { shapes, flags: [('a', (true, None)), ('b', (false, Some(())))].into() };
    let term = to_term(&scene).unwrap();
    let text = r#"scene([circle(0.5),line(-1,340282366920938463463374607431768211455),labelled("true",not_drawn)],["a"-[true,none],"b"-[false,some([])]])"#;
    assert_eq!(term.to_string(), text);
    let query = super::load("").await.query("copy_term(X, Y)").bind("X", term);
    assert_eq!(query.first().await.unwrap().unwrap().get::<Scene>("Y").unwrap(), scene);
}

#[test]
fn a_term_of_the_wrong_shape_is_an_error() {
    let message =
        |term| from_term::<Shape>(&term).unwrap_err().diagnostics()[0].message().to_string();
    let choices = "expected one of not_drawn, circle, line, labelled, found `square`";
    assert_eq!(message(Term::atom("square")), choices);
    assert_eq!(message(Term::atom("circle")), "expected circle/1, found circle/0");
    assert_eq!(
        message(Term::compound("circle", [Term::Variable(0)])),
        "expected a number, found `_0`"
    );
    assert!(message(Term::compound("line", [300.into(), 1.into()])).contains("300"));
    assert!(message(Term::compound("line", [1.into(), 1.into(), 1.into()])).contains("length"));
    assert_eq!(from_term::<f64>(&Term::Exact("1r4".into())).unwrap(), 0.25);
}

#[tokio::test]
async fn maps_and_vectors_cross_in_both_directions() {
    let pairs = (0..50).rev().map(|key| (Term::Integer(key), Term::Integer(key * key)));
    let goal =
        "map_get(M, 7, 49), map_delete(M, 0, Less), vector_new(40, 1, V), vector_set(V, 39, 2, W)";
    let query = super::load("").await.query(goal).bind("M", Term::map(pairs));
    let answer = query.first().await.unwrap().unwrap();
    let squares: BTreeMap<i64, i64> = answer.get("Less").unwrap();
    assert_eq!(squares, (1..50).map(|key| (key, key * key)).collect());
    assert_eq!(answer.get::<Vec<u8>>("W").unwrap(), [&[1; 39][..], &[2]].concat());
}
