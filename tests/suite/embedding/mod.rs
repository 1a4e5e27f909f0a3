//! The Rust API. The executor has one thread, so anything that blocked it would hang a test.

mod conversion;
mod networks;
mod queries;

use entail::{Builder, Console, Engine};

fn program(text: &str) -> Builder {
    let console = Console::new(std::io::sink(), std::io::sink());
    // Only a guard against hangs.
    let patience = std::time::Duration::from_secs(120);
    Engine::builder().source("test.ent", text).console(console).workers(2).timeout(patience)
}

async fn load(text: &str) -> Engine {
    program(text).load().await.unwrap()
}

#[test]
fn handles_are_send() {
    fn send<T: Send + 'static>(_: &T) {}
    fn types<T: Send + 'static>() {}
    types::<(Engine, Builder, entail::Query, entail::Answers, entail::Error)>();
    types::<(entail::Network, entail::Input, entail::Output)>();
    send(&async { load("").await.query("true").start().await?.ask("true").await });
}
