//! Batches the wakings between the workers and tokio's thread. Each one that crosses costs a system call, and
//! more if it wakes a thread for one item when sixty are on their way.
//!
//! 1. What a worker wakes on tokio is put off until its slice ends or it runs dry, and then sent in one piece.
//! 2. Tokio's thread wakes a sleeping worker only after the tasks that are ready have had their turn.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::task::{Context, Wake, Waker};

use futures::future::poll_fn;
use tokio::runtime::Handle;

thread_local! {
    /// `None` on a thread that is no worker.
    static PUT_OFF: RefCell<Option<Vec<Arc<Batched>>>> = const { RefCell::new(None) };
    static IS_TOKIOS: Cell<bool> = const { Cell::new(false) };
}

struct Batched {
    task: Waker,
    runtime: Handle,
}

impl Wake for Batched {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        let put_off = |list: &RefCell<Option<Vec<_>>>| {
            list.borrow_mut().as_mut().map(|list| list.push(self.clone())).is_some()
        };
        if !PUT_OFF.try_with(put_off).unwrap_or(false) {
            self.task.wake_by_ref();
        }
    }
}

/// The same future, for a task of its own, whose wakings a worker batches.
pub(super) async fn batched(future: impl Future<Output = ()>) {
    let (mut future, mut waker) = (std::pin::pin!(future), None);
    poll_fn(|context| {
        let waker = waker.get_or_insert_with(|| {
            let task = context.waker().clone();
            Waker::from(Arc::new(Batched { task, runtime: Handle::current() }))
        });
        future.as_mut().poll(&mut Context::from_waker(waker))
    })
    .await
}

/// While it lives, this thread is a worker, and must [`flush`] before it sleeps.
pub struct Batching {
    /// A predicate in Rust may run a goal of its own.
    is_outermost: bool,
}

impl Batching {
    pub fn start() -> Batching {
        flush();
        Batching { is_outermost: PUT_OFF.replace(Some(Vec::new())).is_none() }
    }
}

impl Drop for Batching {
    fn drop(&mut self) {
        flush();
        if self.is_outermost {
            PUT_OFF.set(None);
        }
    }
}

/// Wakes what this thread has put off.
#[inline]
pub fn flush() {
    let batch = PUT_OFF.with_borrow_mut(|list| list.as_mut().map(std::mem::take));
    match batch.as_deref().unwrap_or_default() {
        [] => {}
        [only] => only.task.wake_by_ref(),
        [first, ..] => {
            let runtime = first.runtime.clone();
            runtime
                .spawn(async { batch.into_iter().flatten().for_each(|it| it.task.wake_by_ref()) });
        }
    }
}

pub(super) fn mark_tokios_thread() {
    IS_TOKIOS.set(true);
}

/// On tokio's thread, does this behind the tasks that are ready. Elsewhere, does it now.
pub(super) fn after_ready_tasks(action: impl FnOnce() + Send + 'static) {
    if IS_TOKIOS.get() { drop(tokio::spawn(async { action() })) } else { action() }
}
