//! Three NATS servers as one cluster, with links between them, and to their clients, that can be cut.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::thread::{sleep, spawn};
use std::time::Duration;

use serde_json::Value as Json;

use super::server::{Server, eventually};

#[derive(Default)]
struct Wire {
    target: Mutex<String>,
    is_cut: AtomicBool,
}

/// A port that leads to another. While it is cut, nothing passes and nothing is closed, as in a real network.
pub struct Link {
    pub address: String,
    wire: Arc<Wire>,
}

fn carry(mut from: TcpStream, mut to: TcpStream, wire: &Weak<Wire>) {
    let mut buffer = vec![0; 1 << 16];
    loop {
        let size = from.read(&mut buffer).unwrap_or_default();
        while wire.upgrade().is_some_and(|it| it.is_cut.load(Ordering::Relaxed)) {
            sleep(Duration::from_millis(20));
        }
        if size == 0 || to.write_all(&buffer[..size]).is_err() {
            return drop(to.shutdown(Shutdown::Both));
        }
    }
}

impl Link {
    pub fn to(target: &str) -> Link {
        let (listener, wire) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::<Wire>::default());
        let link = Link { address: listener.local_addr().unwrap().to_string(), wire };
        let wire = Arc::downgrade(&link.wire);
        link.lead_to(target);
        spawn(move || {
            while let (Ok((near, _)), Some(current)) = (listener.accept(), wire.upgrade()) {
                let Ok(far) = TcpStream::connect(&*current.target.lock().unwrap()) else {
                    continue;
                };
                for (from, to) in [(&near, &far), (&far, &near)] {
                    _ = to.set_nodelay(true);
                    let (from, to, wire) =
                        (from.try_clone().unwrap(), to.try_clone().unwrap(), wire.clone());
                    spawn(move || carry(from, to, &wire));
                }
            }
        });
        link
    }

    fn lead_to(&self, target: &str) {
        *self.wire.target.lock().unwrap() = target.into();
    }

    pub fn set_cut(&self, is_cut: bool) {
        self.wire.is_cut.store(is_cut, Ordering::Relaxed);
    }
}

pub struct Cluster {
    pub servers: Vec<Server>,
    /// From one server to another.
    routes: Vec<(usize, usize, Link)>,
    /// What the servers tell each other of where they are, so that they meet only by those.
    _dead_end: Link,
}

impl Cluster {
    pub fn start() -> Cluster {
        let pairs =
            (0..3).flat_map(|from| (0..3).map(move |to| (from, to))).filter(|it| it.0 != it.1);
        let (routes, dead_end) =
            (Vec::from_iter(pairs.map(|(from, to)| (from, to, Link::to("")))), Link::to(""));
        let servers = (0..3).map(|number| {
            let own = routes.iter().filter(|route| route.0 == number);
            let own = Vec::from_iter(own.map(|route| format!("nats://{}", route.2.address)));
            Server::with_settings(&format!(
                "server_name: s{number}\ncluster {{ name: c, listen: \"127.0.0.1:-1\", advertise: {:?}, no_advertise: true, routes: {own:?} }}",
                dead_end.address
            ))
        });
        let cluster = Cluster { servers: servers.collect(), routes, _dead_end: dead_end };
        (0..3).for_each(|number| cluster.route_to(number));
        // It has formed when it can place three replicas.
        let probe = serde_json::json!({ "name": "probe", "num_replicas": 3 });
        let create =
            || cluster.servers[0].api("STREAM.CREATE.probe", &probe).get("config").map(drop);
        eventually(|| "the cluster to form".into(), create);
        cluster
    }

    fn route_to(&self, number: usize) {
        let address =
            self.servers[number].process.await_text("Listening for route connections on ");
        self.routes
            .iter()
            .filter(|route| route.1 == number)
            .for_each(|route| route.2.lead_to(&address));
    }

    pub fn restart(&mut self, number: usize) {
        self.servers[number].restart();
        self.route_to(number);
    }

    /// Parts a server from the other two, but not from its clients.
    pub fn set_cut_off(&self, number: usize, is_cut: bool) {
        let own = self.routes.iter().filter(|route| route.0 == number || route.1 == number);
        own.for_each(|route| route.2.set_cut(is_cut));
    }

    /// It names every server.
    pub fn flag(&self) -> String {
        format!("--nats={}", Vec::from_iter(self.servers.iter().map(|it| &*it.address)).join(","))
    }

    /// The leader of a stream or a consumer, once all its replicas have caught up.
    pub fn leader_of(&self, topic: &str) -> usize {
        let settled = || {
            let group = self.servers[0].api(topic, &Json::Null)["cluster"].take();
            let followers = group["replicas"].as_array()?.iter().filter(|it| it["current"] == true);
            (followers.count() == 2).then_some(())?;
            group["leader"].as_str()?.strip_prefix('s')?.parse().ok()
        };
        eventually(|| format!("a leader for {topic}"), settled)
    }
}
