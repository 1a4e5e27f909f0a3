//! Makes the snapshots that fall to a run, one at a time. Each has a thread, so that it holds up no input or output.

use std::sync::Arc;

use futures::channel::oneshot;
use futures::future::{BoxFuture, FutureExt};
use tokio::runtime::Handle;
use tokio::task::JoinHandle;

use super::Attempt;
use super::following::Subject;
use super::log::snapshots::Compaction;
use crate::outside::Inbox;

pub struct Compactor {
    subject: Subject,
    /// Of a run that must not end before its snapshot is made.
    inbox: Option<Arc<Inbox>>,
    compact: Box<dyn Fn() -> BoxFuture<'static, Attempt<Compaction>> + Send>,
    /// With what stops it by being dropped.
    running: Option<(JoinHandle<()>, oneshot::Sender<()>)>,
    is_behind: bool,
}

impl Compactor {
    pub fn new<F>(
        subject: Subject,
        inbox: Option<Arc<Inbox>>,
        compact: impl Fn() -> F + Send + 'static,
    ) -> Compactor
    where
        F: Future<Output = Attempt<Compaction>> + Send + 'static,
    {
        let compact = Box::new(move || compact().boxed());
        Compactor { subject, inbox, compact, running: None, is_behind: false }
    }

    /// Whether a snapshot has fallen due while the last is being made. The run must then stop adding to the log,
    /// which could otherwise grow without end.
    pub fn is_behind(&self) -> bool {
        self.is_behind
    }

    /// Ends when the last has been made, and starts the one that is due.
    pub async fn catch_up(&mut self) {
        if let Some((task, _)) = &mut self.running {
            _ = task.await;
        }
        self.running = None;
        self.start();
    }

    pub fn start(&mut self) {
        self.is_behind = self.running.as_ref().is_some_and(|it| !it.0.is_finished());
        if self.is_behind {
            return;
        }
        let (subject, debt) = (self.subject.clone(), self.inbox.as_ref().map(Inbox::owe));
        let (compact, (stop, stopped)) = ((self.compact)(), oneshot::channel());
        let work = async move {
            tokio::select! {
                compacted = compact => if let Err(reason) = compacted {
                    subject.warner.warn(&format!("cannot compact {}: {reason}", subject.title()));
                },
                _ = stopped => {}
            }
            drop(debt);
        };
        self.running =
            Some((tokio::task::spawn_blocking(|| Handle::current().block_on(work)), stop));
    }
}
