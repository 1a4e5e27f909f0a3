//! Looks after named stores. Each call blocks until it is done.

use entail_runtime::{Compaction, Dropping};

use super::Engine;
use crate::{Error, Term};

/// What the log of a named store takes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoreInfo {
    /// As `shared/3` takes it.
    pub name: String,
    /// Its stored format.
    pub format: u32,
    /// How many entries its log has now. One may have many posts.
    pub entries: u64,
    /// The size of those.
    pub bytes: u64,
    /// How many servers have a copy.
    pub replicas: u64,
}

fn cannot<T>(doing: &str, name: &str, outcome: Result<T, String>) -> Result<T, Error> {
    outcome.map_err(|reason| Error::new(format!("cannot {doing} the store `{name}`: {reason}")))
}

impl Engine {
    /// The named stores of its server, or of this engine if it has none, in the order of their names.
    pub fn stores(&self) -> Result<Vec<StoreInfo>, Error> {
        let found = self
            .inner()
            .stores()
            .map_err(|it| Error::new(format!("cannot list the stores: {it}")))?;
        let mut stores = Vec::from_iter(found.into_iter().map(|(name, it)| StoreInfo {
            name,
            format: it.format,
            entries: it.entries,
            bytes: it.bytes,
            replicas: it.replicas,
        }));
        stores.sort_by(|left, right| left.name.cmp(&right.name));
        Ok(stores)
    }

    /// Constraints that say all that a store does, with the name of each variable in its place.
    pub fn store_constraints(&self, name: &str) -> Result<Vec<Term>, Error> {
        cannot(
            "show",
            name,
            self.inner().with_store(name, self.options(), async |it| it.constraints().await),
        )
    }

    /// Makes a snapshot of a store, and drops the entries that it stands for. Nodes may use the store meanwhile.
    pub fn compact_store(&self, name: &str) -> Result<Compaction, Error> {
        let compacted = self
            .inner()
            .with_store(name, self.options(), async |it| it.compact(Dropping::All).await);
        cannot("compact", name, compacted)
    }

    /// A store as lines of JSON, which [`Engine::import_store`] reads.
    pub fn export_store(&self, name: &str) -> Result<String, Error> {
        cannot(
            "export",
            name,
            self.inner().with_store(name, self.options(), async |it| it.export().await),
        )
    }

    /// Fills a store that has no posts, and gives the number of its constraints. An error calls the text `source`.
    pub fn import_store(&self, name: &str, text: String, source: &str) -> Result<usize, Error> {
        let source = source.to_string();
        let imported = self
            .inner()
            .with_store(name, self.options(), async move |it| it.import(&text, &source).await);
        cannot("import", name, imported)
    }
}
