//! What stands for the server and the client in a build without the feature `http`.

use std::io;
use std::sync::Arc;

use futures::stream::{self, StreamExt};

use super::{Channel, Pages, Request, ServerSettings};
use crate::outside::Inbox;
use crate::outside::sockets::Listener;
use crate::outside::tasks::{Feed, Task, io_ball};

const ABSENT: &str = "this build lacks the feature `http`";

pub struct Server;

impl Server {
    pub fn start(_: Listener, _: ServerSettings, _: Arc<Inbox>) -> io::Result<Feed> {
        Err(io::Error::other(ABSENT))
    }

    pub fn of_pages(_: Listener, _: Pages) -> io::Result<Task> {
        Err(io::Error::other(ABSENT))
    }
}

#[derive(Default)]
pub struct Clients(());

impl Clients {
    pub fn request(&self, _: Request) -> Feed {
        stream::iter([Err(io_ball("make a request", ABSENT))]).boxed()
    }

    pub fn websocket(&self, _: Request, _: Channel) -> io::Result<Task> {
        Err(io::Error::other(ABSENT))
    }
}
