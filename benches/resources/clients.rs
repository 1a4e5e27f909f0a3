//! Clients of the services that are measured, over plain sockets, so that they cost little.

use std::io;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

pub struct Client {
    socket: BufReader<TcpStream>,
    line: String,
}

impl Client {
    pub async fn connect(port: u16) -> io::Result<Client> {
        let socket = TcpStream::connect(("127.0.0.1", port)).await?;
        socket.set_nodelay(true)?;
        Ok(Client { socket: BufReader::with_capacity(1024, socket), line: String::new() })
    }

    pub async fn send(&mut self, text: &str) -> io::Result<()> {
        self.socket.write_all(text.as_bytes()).await
    }

    /// Without its end.
    pub async fn line(&mut self) -> io::Result<&str> {
        self.line.clear();
        match self.socket.read_line(&mut self.line).await? {
            0 => Err(io::ErrorKind::UnexpectedEof.into()),
            _ => Ok(self.line.trim_end()),
        }
    }

    /// The status of a response, and its body if that has a length.
    pub async fn response(&mut self) -> io::Result<(u16, Vec<u8>)> {
        let status = self.line().await?.get(9..12).and_then(|code| code.parse().ok());
        let mut body = Vec::new();
        while let Some((name, value)) = self.line().await?.split_once(": ") {
            if name.eq_ignore_ascii_case("content-length") {
                body.resize(value.parse().map_err(io::Error::other)?, 0);
            }
        }
        self.socket.read_exact(&mut body).await?;
        Ok((status.ok_or(io::ErrorKind::InvalidData)?, body))
    }
}

pub fn request(method: &str, path: &str, body: &str) -> String {
    format!(
        "{method} {path} HTTP/1.1\r\nhost: localhost\r\nuser-agent: bench\r\ncontent-length: {}\r\n\r\n{body}",
        body.len()
    )
}

/// Runs some clients side by side, on this thread.
pub fn each<T: 'static, F>(count: usize, client: impl Fn(usize) -> F) -> io::Result<Vec<T>>
where
    F: Future<Output = io::Result<T>> + 'static,
{
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    tokio::task::LocalSet::new().block_on(&runtime, async {
        let tasks =
            Vec::from_iter((0..count).map(|number| tokio::task::spawn_local(client(number))));
        futures::future::try_join_all(tasks).await?.into_iter().collect()
    })
}
