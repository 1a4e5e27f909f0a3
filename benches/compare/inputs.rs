//! The files that some workloads read. Each is the same in every run.

use std::fmt::Write;

use fastrand::Rng;

/// 500,000 requests as JSON lines, most of them by few of 50,000 users.
pub fn events() -> String {
    let (mut draw, mut text) = (Rng::with_seed(1), String::new());
    for time in 1_700_000_000..1_700_500_000 {
        let (user, item) = ((50_000.0 * draw.f64().powi(2)) as u32, draw.u32(..10_000));
        let (status, bytes) =
            ([200, 200, 200, 301, 404, 500][draw.usize(..6)], draw.u32(..100_000));
        _ = write!(text, r#"{{"time": {time}, "user": "user{user}", "path": "/items/{item}", "#);
        _ = writeln!(text, r#""status": {status}, "bytes": {bytes}}}"#);
    }
    text
}

/// 300,000 lines of ten words, drawn from 60,000 by Zipf's law.
pub fn words() -> String {
    const LETTERS: &[u8] = b"etaoinshrdlucmfw";
    let mut draw = Rng::with_seed(2);
    let mut word = || {
        let length = draw.usize(2..=9);
        String::from_iter((0..length).map(|_| char::from(LETTERS[draw.usize(..LETTERS.len())])))
    };
    let known = Vec::from_iter((0..60_000).map(|_| word()));
    let mut line = || {
        let words = [(); 10].map(|()| &*known[60_000_f64.powf(draw.f64()) as usize - 1]);
        words.join(" ") + "\n"
    };
    (0..300_000).map(|_| line()).collect()
}

/// 1,000,000 sales of 2,000 shops as CSV, with a quoted field in each.
pub fn sales() -> String {
    let (mut draw, mut text) = (Rng::with_seed(3), String::from("day,shop,item,units,cents\n"));
    for row in 0..1_000_000 {
        let (day, shop, size) = (row % 28 + 1, draw.u32(..2000), draw.u32(..40));
        let (units, cents) = (draw.u32(1..=20), draw.u32(5..=900));
        _ = writeln!(text, r#"2026-01-{day:02},shop{shop},"bolt, {size} mm",{units},{cents}"#);
    }
    text
}
