//! Measures memory, idle time and delays, and prints each figure as Markdown:
//! `cargo bench --bench resources -- [agents] [pauses] [lateness] [store] [sizes] [growth] [editing] [machines] [optimisation] [services] [soak] [service_soak]`.
//! It needs Linux. A soak runs only when it is named.

mod agents;
mod clients;
mod editing;
mod growth;
mod lateness;
mod machines;
mod optimisation;
mod pauses;
mod running;
mod service_soak;
mod services;
mod sizes;
mod soak;
mod store;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

type Table = fn() -> Result<()>;

const TABLES: [(&str, Table); 12] = [
    ("agents", agents::table),
    ("pauses", pauses::table),
    ("lateness", lateness::table),
    ("store", store::table),
    ("sizes", sizes::table),
    ("growth", growth::table),
    ("editing", editing::table),
    ("machines", machines::table),
    ("optimisation", optimisation::table),
    ("services", services::table),
    ("soak", soak::table),
    ("service_soak", service_soak::table),
];

fn main() -> Result<()> {
    let names = Vec::from_iter(std::env::args().skip(1).filter(|it| it != "--bench"));
    // `cargo bench` passes this flag, and `cargo test --benches` does not.
    if std::env::args().any(|argument| argument == "--bench") {
        let is_wanted = |name: &str| {
            (names.is_empty() && !name.ends_with("soak")) || names.iter().any(|it| it == name)
        };
        for (_, table) in TABLES.iter().filter(|it| is_wanted(it.0)) {
            table()?;
            println!();
        }
    }
    Ok(())
}
