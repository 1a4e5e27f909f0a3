//! A read-only page, and metrics, of a run while it goes on.
//!
//! Nothing is gathered until a page asks. Then the workers stop between two slices, as for a collection, and
//! the last of them takes a snapshot. That is served again until many times its cost has passed.

mod history;
mod metrics;
mod processes;
mod scopes;
mod snapshot;

use std::io;
use std::net::Ipv4Addr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use entail_base::lock::locked;
use entail_run::census::Census;
use entail_run::outside::Interrupter;
use entail_run::outside::http::{Page, Server};
use entail_run::outside::sockets::Listener;
use entail_run::outside::tasks::{Task, runtime};
use entail_run::world::{self, World};
use futures::FutureExt;
use serde_json::{Value, json};
use tokio::sync::watch;

use history::History;

/// Snapshots take at most this share of a run's time, and are at least this far apart.
const SHARE: u32 = 60;
const LEAST_TIME_BETWEEN_SNAPSHOTS: Duration = Duration::from_millis(100);
/// A run that has not stopped after this long is in a search or in one long step, and the page says so.
const PATIENCE: Duration = Duration::from_secs(1);

/// Serves the page on loopback, until it is dropped.
pub struct Inspector {
    monitor: Arc<Monitor>,
    port: u16,
    _tasks: [Task; 2],
}

struct Monitor {
    title: String,
    is_wanted: AtomicBool,
    run: Mutex<Option<Interrupter>>,
    latest: watch::Sender<Option<Taken>>,
    history: Mutex<History>,
}

#[derive(Clone)]
struct Taken {
    snapshot: Arc<Value>,
    at: Instant,
    serves_for: Duration,
}

impl Inspector {
    /// With port 0, the system picks one. `title` heads the page.
    pub fn start(port: u16, title: &str) -> io::Result<Inspector> {
        let listener = Listener::bind((Ipv4Addr::LOCALHOST, port).into())?;
        let monitor = Arc::new(Monitor {
            title: title.into(),
            is_wanted: AtomicBool::new(false),
            run: Mutex::default(),
            latest: watch::Sender::new(None),
            history: Mutex::new(History::new()),
        });
        let (port, served, measured) = (listener.port, monitor.clone(), monitor.clone());
        let serving = Server::of_pages(
            listener,
            Arc::new(move |path| served.clone().page(path.into()).boxed()),
        )?;
        let measuring = Task::spawn_on(runtime()?, async move {
            loop {
                locked(&measured.history).close_period();
                tokio::time::sleep(history::PERIOD).await;
            }
        });
        Ok(Inspector { monitor, port, _tasks: [serving, measuring] })
    }

    /// The port that it listens on.
    pub fn port(&self) -> u16 {
        self.port
    }

    pub(crate) fn follow(&self, run: Interrupter) -> Arc<dyn world::Inspector> {
        *locked(&self.monitor.run) = Some(run);
        self.monitor.latest.send_replace(None);
        self.monitor.clone()
    }
}

impl Monitor {
    async fn page(self: Arc<Monitor>, path: String) -> Option<Page> {
        let (content_type, text) = match path.as_str() {
            "/" => ("text/html; charset=utf-8", include_str!("page.html").into()),
            "/page.css" => ("text/css", [super::PAGE_STYLE, include_str!("page.css")].concat()),
            "/page.js" => ("text/javascript", include_str!("page.js").into()),
            "/state.json" => ("application/json", self.state().await.to_string()),
            "/metrics" => {
                ("text/plain; version=0.0.4; charset=utf-8", metrics::text(&self.state().await))
            }
            _ => return None,
        };
        Some(Page { content_type, text })
    }

    async fn state(&self) -> Value {
        let mut latest = self.latest.subscribe();
        let mut is_answering = true;
        if latest.borrow().as_ref().is_none_or(|it| it.at.elapsed() > it.serves_for) {
            self.is_wanted.store(true, Relaxed);
            locked(&self.run).iter().for_each(Interrupter::nudge);
            is_answering = tokio::time::timeout(PATIENCE, latest.changed()).await.is_ok();
        }
        let (taken, history) = (latest.borrow().clone(), locked(&self.history));
        json!({
            "title": self.title,
            "seconds": history.seconds(),
            "resident_bytes": history::resident_bytes(),
            "live_bytes": history.live_bytes(),
            "history": history.points(),
            "is_answering": is_answering,
            "age": taken.as_ref().map(|it| it.at.elapsed().as_secs_f64()),
            "network": taken.as_ref().map(|it| &*it.snapshot),
        })
    }
}

impl world::Inspector for Monitor {
    fn wants_a_look(&self) -> bool {
        self.is_wanted.load(Relaxed)
    }

    fn look(&self, world: &World, census: Census) {
        let snapshot = Arc::new(snapshot::of(world, &census));
        let serves_for = LEAST_TIME_BETWEEN_SNAPSHOTS.max(SHARE * census.started.elapsed());
        self.is_wanted.store(false, Relaxed);
        self.latest.send_replace(Some(Taken { snapshot, at: Instant::now(), serves_for }));
    }

    fn note_collection(&self, live_bytes: usize, pause: Duration) {
        locked(&self.history).note_collection(live_bytes, pause);
    }
}
