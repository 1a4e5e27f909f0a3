//! The tasks that write the values of an output, which are strings.

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;

use entail_base::serial::Key;
use futures::StreamExt;
use tokio::io::{AsyncWrite, AsyncWriteExt};

use super::tasks::{Task, io_ball, report};
use super::{Encoding, Event, Inbox, Outflow};

/// What an output is written to.
pub enum Destination {
    /// It never keeps a writer waiting for long, so all that is queued is written even if its scope is killed.
    RegularFile(File),
    Other(Box<dyn AsyncWrite + Unpin + Send>),
    /// The input of a command, which need not read it all.
    Command(Box<dyn AsyncWrite + Unpin + Send>),
}

struct Writer {
    values: Outflow,
    encoding: Encoding,
    destination: Destination,
}

impl Destination {
    pub fn of_file(file: File) -> Destination {
        if file.metadata().is_ok_and(|found| found.is_file()) {
            Destination::RegularFile(file)
        } else {
            Destination::Other(Box::new(tokio::fs::File::from_std(file)))
        }
    }
}

impl Writer {
    async fn write_all(&mut self) -> io::Result<()> {
        while let Some(bytes) = self.values.next().await.map(|it| self.encoding.bytes_of(it)) {
            match &mut self.destination {
                Destination::RegularFile(file) => {
                    file.write_all(&bytes)?;
                    tokio::task::yield_now().await;
                }
                Destination::Other(writer) => {
                    writer.write_all(&bytes).await?;
                    writer.flush().await?;
                }
                Destination::Command(writer) => match writer.write_all(&bytes).await {
                    Err(error) if error.kind() == io::ErrorKind::BrokenPipe => break,
                    written => written?,
                },
            }
        }
        let Destination::Other(writer) = &mut self.destination else { return Ok(()) };
        // A peer that has had everything and gone is no error.
        writer.shutdown().await.or_else(|error| {
            if error.kind() == io::ErrorKind::NotConnected { Ok(()) } else { Err(error) }
        })
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        if let Destination::RegularFile(file) = &mut self.destination {
            // Its scope has ended, so there is nobody to tell of an error.
            _ = file.write_all(&self.encoding.bytes_of(self.values.take_rest()));
        }
    }
}

pub fn write(
    key: Key,
    inbox: Arc<Inbox>,
    values: Outflow,
    encoding: Encoding,
    destination: Destination,
    name: String,
) -> Task {
    let (listener, mut writer) = (inbox.clone(), Writer { values, encoding, destination });
    report(key, inbox, async move {
        if let Err(error) = writer.write_all().await {
            // Before the values are dropped, which would let the run end.
            listener.post(key, Event::Failed(io_ball(&format!("write to {name}"), error)));
        }
        Event::Ended
    })
}
