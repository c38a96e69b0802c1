//! A program that runs until it is dropped, and all that it says.

use crate::setup::Result;
use std::io::{BufRead, BufReader};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_secs(20);

pub struct Running {
    child: Child,
    said: Arc<Mutex<String>>,
    connection: Option<TcpStream>,
}

impl Running {
    /// Starts the program, and waits until it has said these words.
    pub fn until(command: &mut Command, words: &str) -> Result<Running> {
        let (reader, writer) = std::io::pipe()?;
        let child = command.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer).spawn();
        let child = child.map_err(|cause| format!("cannot run {:?}: {cause}", command.get_program()))?;
        let (mut running, start) =
            (Running { child, said: Arc::default(), connection: None }, Instant::now());
        let (said, lines) = (running.said.clone(), BufReader::new(reader).lines().map_while(Result::ok));
        std::thread::spawn(move || {
            lines.for_each(|line| said.lock().iter_mut().for_each(|said| said.extend([&line, "\n"])))
        });
        while running.count(words) == 0 {
            if running.has_ended()? || start.elapsed() > PATIENCE {
                return Err(format!("{command:?} did not start:\n{}", running.said()).into());
            }
            std::thread::sleep(Duration::from_millis(5));
        }
        Ok(running)
    }

    /// Keeps a connection to the program open for as long as it runs.
    pub fn keep(&mut self, connection: TcpStream) {
        self.connection = Some(connection);
    }

    pub fn said(&self) -> String {
        self.said.lock().map(|said| said.clone()).unwrap_or_default()
    }

    pub fn count(&self, words: &str) -> usize {
        self.said.lock().map_or(0, |said| said.matches(words).count())
    }

    pub fn has_ended(&mut self) -> Result<bool> {
        Ok(self.child.try_wait()?.is_some())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}
