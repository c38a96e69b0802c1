//! `muvm lsp`: the Language Server Protocol, on standard input and output. The library's `analysis` has the answers.

mod capabilities;
mod documents;
mod markup;
mod positions;
mod requests;
mod server;
mod uri;

use std::io::{self, ErrorKind};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use lsp_server::Message;
use muvm::{Diagnostic, Error};

use self::server::{Server, State};

/// Diagnostics wait until no message has come for this long, so that a burst of changes is compiled once.
const LULL: Duration = Duration::from_millis(2);

pub fn serve() -> Result<(), Error> {
    let (messages, mut server) = (read_in_background()?, Server::default());
    loop {
        let received = match server.has_stale_diagnostics() {
            true => messages.recv_timeout(LULL),
            false => messages.recv().map_err(RecvTimeoutError::from),
        };
        let mut has_ended = false;
        match received {
            Ok(Ok(Message::Notification(exit))) if exit.method == "exit" => has_ended = true,
            Ok(Ok(message)) => server.receive(message),
            Ok(Err(cause)) => server.log(&format!("a message could not be read: {cause}")),
            Err(RecvTimeoutError::Timeout) => server.publish_diagnostics(),
            Err(RecvTimeoutError::Disconnected) => has_ended = true,
        }
        for message in server.outgoing.drain(..) {
            message
                .write(&mut io::stdout().lock())
                .map_err(|cause| Error::cannot("write to the editor", &cause))?;
        }
        match server.state {
            State::ShutDown if has_ended => return Ok(()),
            _ if has_ended => {
                let fault = Diagnostic::error("the editor left without shutting the language server down");
                return Err(fault
                    .with_help("`muvm lsp` is for an editor to start; see docs/editors.md")
                    .into());
            }
            _ => {}
        }
    }
}

/// The queue has no bound, so an editor that writes much before it reads is never kept waiting.
fn read_in_background() -> Result<Receiver<io::Result<Message>>, Error> {
    let (sender, receiver) = mpsc::channel();
    let read = move || {
        let mut input = io::stdin().lock();
        while let Some(message) = Message::read(&mut input).transpose() {
            let is_broken = message.as_ref().is_err_and(|cause| cause.kind() != ErrorKind::InvalidData);
            if sender.send(message).is_err() || is_broken {
                break;
            }
        }
    };
    std::thread::Builder::new().spawn(read).map_err(|cause| Error::cannot("start a thread", &cause))?;
    Ok(receiver)
}
