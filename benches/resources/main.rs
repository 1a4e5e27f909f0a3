//! Measures memory, idle time and delays, and prints each figure as Markdown:
//! `cargo bench --bench resources`. It needs Linux.

mod agents;
mod running;
mod sizes;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result<()> {
    // `cargo bench` passes this flag, and `cargo test --benches` does not.
    if std::env::args().any(|argument| argument == "--bench") {
        agents::table()?;
        println!();
        sizes::table()?;
    }
    Ok(())
}
