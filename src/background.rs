//! The threads on which programs run, away from the host's executor.

use futures::channel::oneshot;

use crate::{Error, Interrupter};

/// What a main thread has, so that a program runs alike on both.
const STACK_SIZE: usize = 8 << 20;

/// Starts `work` at once. The future gives its result, and dropping that does not stop it.
pub fn spawn<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> impl Future<Output = Result<T, Error>> + Send + 'static {
    let (sender, receiver) = oneshot::channel();
    let thread = std::thread::Builder::new().name("entail".into()).stack_size(STACK_SIZE);
    let started = thread.spawn(move || _ = sender.send(work())).map(drop);
    async move {
        started.map_err(|error| Error::new(format!("cannot start a thread: {error}")))?;
        receiver.await.unwrap_or_else(|_| Err(Error::new("the run ended with no outcome")))
    }
}

pub struct CancelOnDrop(pub Interrupter);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.interrupt();
    }
}
