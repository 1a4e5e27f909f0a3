//! Work on plain values, and the threads that it runs on. They are shared by all runs, and each ends when no job is left.

use std::any::Any;
use std::collections::VecDeque;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, LazyLock, Mutex, Weak};

use crate::activity::Activity;
use crate::lock::locked;

type Product = Box<dyn Any + Send>;
type Outcome = Mutex<Option<std::thread::Result<Product>>>;

/// Tells a run that one of its jobs has ended.
pub type Waker = Arc<dyn Fn() + Send + Sync>;

/// A job cannot be stopped, so there are threads to spare for those that nobody wants any more.
static MOST_THREADS: LazyLock<usize> =
    LazyLock::new(|| 2 + std::thread::available_parallelism().map_or(1, usize::from));

static POOL: Mutex<Pool> = Mutex::new(Pool { queue: VecDeque::new(), threads: 0 });

struct Pool {
    queue: VecDeque<(Job, Weak<Outcome>, Waker)>,
    threads: usize,
}

pub struct Job(Box<dyn FnOnce() -> Product + Send>);

impl fmt::Debug for Job {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Job")
    }
}

impl Job {
    pub(crate) fn new<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Job {
        let activity = Activity::of_this_thread();
        Job(Box::new(move || Box::new(Activity::continued(activity, work))))
    }

    pub(crate) fn start(self, waker: &Waker) -> Running {
        let (outcome, mut pool) = (Arc::default(), locked(&POOL));
        pool.queue.retain(|queued| queued.1.strong_count() > 0);
        pool.queue.push_back((self, Arc::downgrade(&outcome), waker.clone()));
        if pool.threads < *MOST_THREADS {
            pool.threads += 1;
            drop(pool);
            if std::thread::Builder::new().name("entail-aside".into()).spawn(serve).is_err() {
                serve();
            }
        }
        Running(outcome)
    }
}

fn serve() {
    let next = || {
        let mut pool = locked(&POOL);
        let next = pool.queue.pop_front();
        pool.threads -= usize::from(next.is_none());
        next
    };
    for (job, outcome, waker) in std::iter::from_fn(next).filter(|it| it.1.strong_count() > 0) {
        let result = catch_unwind(AssertUnwindSafe(job.0));
        if let Some(outcome) = outcome.upgrade() {
            *locked(&outcome) = Some(result);
            waker();
        }
    }
}

pub(crate) struct Running(Arc<Outcome>);

impl Running {
    pub fn result(&self) -> Option<Product> {
        let result = locked(&self.0).take()?;
        Some(result.unwrap_or_else(|panic| resume_unwind(panic)))
    }
}
