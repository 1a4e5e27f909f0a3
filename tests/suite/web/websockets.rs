//! WebSockets, driven by tungstenite's own client.

use tungstenite::Message;
use tungstenite::protocol::frame::coding::CloseCode;

use super::{curl, serve, websocket};

fn close_code(message: Message) -> CloseCode {
    let Message::Close(Some(frame)) = message else { panic!("{message:?}") };
    frame.code
}

#[test]
fn text_and_bytes_come_back_in_order() {
    for flags in [&["--workers=2"][..], &["--seed=3"], &["--check-heap"]] {
        let (run, port) = serve("[]", flags);
        let mut socket = websocket(&port, "/socket");
        let messages =
            [Message::text("naïve\n"), Message::binary(vec![0, 128, 255]), Message::text("")];
        let all = || messages.iter().cycle().take(60).cloned();
        all().for_each(|message| socket.send(message).unwrap());
        all().for_each(|message| assert_eq!(socket.read().unwrap(), message));
        socket.send(Message::Ping("there?".into())).unwrap();
        assert_eq!(socket.read().unwrap(), Message::Pong("there?".into()));
        socket.close(None).unwrap();
        assert!(socket.read().unwrap().is_close());
        assert_eq!(run.line(), "left");
    }
}

#[test]
fn the_close_says_how_it_has_ended() {
    let (_run, port) = serve("[max_body_size(100)]", &[]);
    let after = |text: &str| {
        let mut socket = websocket(&port, "/socket");
        socket.send(Message::text(text)).unwrap();
        socket
    };
    let mut parting = after("bye");
    assert_eq!(parting.read().unwrap(), Message::text(r#"{"bye":true}"#));
    assert_eq!(close_code(parting.read().unwrap()), CloseCode::Normal);
    assert_eq!(close_code(after("crash").read().unwrap()), CloseCode::Error);
    assert_eq!(close_code(after(&"x".repeat(200)).read().unwrap()), CloseCode::Size);
}

#[test]
fn a_peer_that_has_gone_or_is_silent_ends_its_handler() {
    let (run, port) = serve("[idle_timeout(400)]", &["--max-memory=60M"]);
    let _answers_no_ping = websocket(&port, "/socket");
    assert_eq!(run.line(), "left");
    drop(websocket(&port, "/flood"));
    assert!(run.line().contains("the client has left"));
}

#[test]
fn a_plain_request_for_one_gets_426() {
    let (run, port) = serve("[]", &[]);
    assert_eq!(curl(&port, "/socket", &[]), "Upgrade Required\n 426");
    assert_eq!(run.line(), "left");
}
