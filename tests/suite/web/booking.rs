//! The example of a whole service.

use serde_json::{Value, json};

use super::{curl, websocket};
use crate::running::{Run, eventually};

fn start(program: &str, flags: &[&str]) -> (Run, String) {
    let run = Run::after_shell("export PORT=0; unset HOST", program, &[&["p.ent"], flags].concat());
    let port = eventually(|| listening(&run).pop());
    (run, port)
}

fn listening(run: &Run) -> Vec<String> {
    let log = run.errors();
    let whole = log.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n'));
    whole.filter_map(|line| Some(line.strip_prefix("listening on port ")?.into())).collect()
}

const EXAMPLE: &str = include_str!("../../../examples/booking_service.ent");

#[test]
fn it_books_tells_and_stops() {
    for flags in [&["--workers=2"][..], &["--workers=1", "--force-jit"], &["--seed=1"]] {
        let (mut run, port) = start(EXAMPLE, flags);
        let book = |seats| {
            curl(
                &port,
                "/rooms/studio/bookings",
                &["--data", &format!(r#"{{"name": "Choir", "seats": {seats}}}"#)],
            )
        };
        assert_eq!(book(8), r#"{"id":1} 201"#);
        let mut updates = websocket(&port, "/updates");
        let mut next =
            || serde_json::from_str::<Value>(updates.read().unwrap().to_text().unwrap()).ok();
        assert_eq!(
            next(),
            Some(json!({ "booked": 1, "room": "studio", "name": "Choir", "seats": 8 }))
        );
        assert_eq!(book(5), r#"{"error":"too few seats are free"} 409"#);
        assert_eq!(curl(&port, "/rooms/studio", &[]), r#"{"room":"studio","free":4} 200"#);
        assert!(book(0).ends_with(" 400") && curl(&port, "/rooms/cellar", &[]).ends_with(" 404"));
        assert_eq!(curl(&port, "/bookings/1", &["-X", "DELETE"]), " 204");
        assert!(curl(&port, "/bookings/1", &["-X", "DELETE"]).ends_with(" 404"));
        assert_eq!(next(), Some(json!({ "cancelled": 1 })));
        assert_eq!(book(12), r#"{"id":2} 201"#);
        assert!(next().is_some());
        run.signal("TERM");
        assert_eq!(next(), None);
        drop(updates);
        run.expect_exit(0);
        assert!(run.errors().ends_with("stopping on term\nstopped\n"), "{}", run.errors());
    }
}

#[test]
fn its_supervisor_logs_why_it_restarts() {
    let (run, port) = start(&EXAMPLE.replace("Next is Id + 1,", "Next is Id // 0,"), &[]);
    curl(&port, "/rooms/hall/bookings", &["--data", r#"{"name": "Choir", "seats": 1}"#]);
    let port = eventually(|| listening(&run).get(1).cloned());
    assert!(
        run.errors().contains("restarting:\nerror: evaluation error: division by zero"),
        "{}",
        run.errors()
    );
    assert_eq!(curl(&port, "/rooms/hall", &[]), r#"{"room":"hall","free":120} 200"#);
}
