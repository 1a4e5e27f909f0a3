//! `entail store`

use std::io::Read;
use std::path::{Path, PathBuf};

use entail::{Compaction, Diagnostic, Engine, StoreInfo};

use super::nats::Nats;
use super::subject::{Stopped, complaint, failure, print, write};
use super::wording::{counted, grouped};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  entail store list --nats nats://127.0.0.1:4222
  entail store export hall hall.jsonl --nats nats://127.0.0.1:4222")]
pub struct Arguments {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the named stores, with the size of each log
    List(Nats),
    /// Print constraints that say all that a store does
    Show(Store),
    /// Make a snapshot of a store, and drop the entries that it stands for
    Compact(Store),
    /// Write a store as lines of JSON
    Export(Transfer),
    /// Fill a store that has no posts from an export
    Import(Transfer),
}

#[derive(clap::Args)]
struct Store {
    /// As shared/3 takes it
    #[arg(value_name = "STORE")]
    name: String,

    #[command(flatten)]
    nats: Nats,
}

#[derive(clap::Args)]
struct Transfer {
    #[command(flatten)]
    store: Store,

    /// `-` is standard input or output
    #[arg(default_value = "-")]
    file: PathBuf,
}

pub fn run(Arguments { action }: &Arguments) -> Result<u8, Stopped> {
    let nats = match action {
        Action::List(nats) => nats,
        Action::Show(store) | Action::Compact(store) => &store.nats,
        Action::Export(transfer) | Action::Import(transfer) => &transfer.store.nats,
    };
    if nats.url().is_none() {
        let hint =
            "give `--nats URL`, or set ENTAIL_NATS_URL. Without one, a store ends with its run";
        return Err(complaint(
            Diagnostic::error("`entail store` needs a NATS server").with_hint(hint),
        ));
    }
    let engine = nats.apply(Engine::builder()).compile().map_err(failure)?;
    match action {
        Action::List(_) => print(&table(&engine.stores().map_err(failure)?)),
        Action::Show(store) => engine
            .store_constraints(&store.name)
            .map_err(failure)?
            .iter()
            .for_each(|it| print(&it.to_string())),
        Action::Compact(store) => {
            print(compacted(engine.compact_store(&store.name).map_err(failure)?))
        }
        Action::Export(Transfer { store, file }) => {
            write(file, &engine, &engine.export_store(&store.name).map_err(failure)?)?
        }
        Action::Import(Transfer { store, file }) => {
            let source = if file == Path::new("-") {
                "standard input".into()
            } else {
                file.display().to_string()
            };
            let text = read(file).map_err(|it| {
                complaint(Diagnostic::error(format!("cannot read {source}: {it}")))
            })?;
            let count = engine.import_store(&store.name, text, &source).map_err(failure)?;
            print(&format!("imported {}", counted(count, "constraint")));
        }
    }
    Ok(0)
}

fn table(stores: &[StoreInfo]) -> String {
    let row = |it: &StoreInfo| {
        let name = it.name.escape_debug().to_string();
        [
            name,
            it.format.to_string(),
            grouped(it.entries),
            grouped(it.bytes),
            it.replicas.to_string(),
        ]
    };
    let heading = ["store", "format", "entries", "bytes", "replicas"].map(String::from);
    let rows = Vec::from_iter([heading].into_iter().chain(stores.iter().map(row)));
    let width = rows.iter().map(|row| row[0].chars().count()).max().unwrap_or_default();
    let line = |[name, format, entries, bytes, replicas]: [String; 5]| {
        format!("{name:width$} {format:>7} {entries:>12} {bytes:>15} {replicas:>9}\n")
    };
    rows.into_iter().map(line).collect()
}

fn compacted(compaction: Compaction) -> &'static str {
    match compaction {
        Compaction::NothingDropped => {
            "made a snapshot, from which nodes now join. The stream has `deny_purge`, so it keeps its old entries: \
             to free their space, export the store, delete the stream and import it"
        }
        Compaction::Overtaken => "another node has just made a snapshot",
        _ => "made a snapshot, and dropped the entries before it",
    }
}

fn read(file: &Path) -> std::io::Result<String> {
    let mut text = String::new();
    match file == Path::new("-") {
        true => std::io::stdin().read_to_string(&mut text).map(|_| text),
        false => std::fs::read_to_string(file),
    }
}
