//! Listening and connecting over TCP.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use entail_base::serial::Key;
use futures::stream::{self, StreamExt};
use tokio::net::{TcpListener, TcpSocket, TcpStream};

use super::tasks::{Feed, Item, io_ball, runtime};
use super::{Event, Inbox};

/// A listener that has run out of descriptors tries again after this long.
const ACCEPT_RETRY: Duration = Duration::from_millis(50);
const BACKLOG: u32 = 4096;

/// Whether the process, or the system, has as many files open as it may.
pub fn is_out_of_descriptors(error: &io::Error) -> bool {
    #[cfg(unix)]
    return matches!(
        rustix::io::Errno::from_io_error(error),
        Some(rustix::io::Errno::MFILE | rustix::io::Errno::NFILE)
    );
    #[cfg(not(unix))]
    return error.kind() == io::ErrorKind::OutOfMemory;
}

pub fn descriptor_limit() -> usize {
    #[cfg(unix)]
    if let Some(limit) = rustix::process::getrlimit(rustix::process::Resource::Nofile).current {
        return limit as usize;
    }
    usize::MAX
}

pub struct Listener {
    socket: TcpListener,
    pub port: u16,
}

impl Listener {
    pub fn bind(address: SocketAddr) -> io::Result<Listener> {
        let _context = runtime()?.enter();
        let socket = if address.is_ipv4() { TcpSocket::new_v4()? } else { TcpSocket::new_v6()? };
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        let socket = socket.listen(BACKLOG)?;
        Ok(Listener { port: socket.local_addr()?.port(), socket })
    }

    /// A failed accept concerns one client, or passes when others leave, so it does not end the server.
    pub async fn accept(&self, inbox: &Inbox) -> (TcpStream, SocketAddr) {
        loop {
            match self.socket.accept().await {
                Ok(accepted) => break accepted,
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => continue,
                Err(error) if is_out_of_descriptors(&error) => {
                    inbox.post(Key::new(), Event::OutOfDescriptors)
                }
                Err(_) => {}
            }
            tokio::time::sleep(ACCEPT_RETRY).await;
        }
    }

    pub fn into_sockets(self, inbox: Arc<Inbox>) -> Feed {
        let next = |(listener, inbox): (Listener, Arc<Inbox>)| async move {
            Some((Ok(vec![Item::Socket(listener.accept(&inbox).await.0)]), (listener, inbox)))
        };
        stream::unfold((self, inbox), next).boxed()
    }
}

pub fn connect(host: String, port: u16) -> Feed {
    let connect = async move {
        let socket = TcpStream::connect((&*host, port)).await;
        socket
            .map(|socket| vec![Item::Socket(socket)])
            .map_err(|error| io_ball(&format!("connect to {host}:{port}"), error))
    };
    stream::once(connect).boxed()
}
