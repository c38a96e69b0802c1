//! The control thread. It has the deep stack that compiling needs, so its users need none.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel, sync_channel};
use std::thread::{self, JoinHandle, Thread};
use std::time::Duration;

use muvm_runtime::Processor;

use super::performer::{Format, Performer};
use crate::diagnostic::{Error, RawDiagnostic};
use crate::load::Source;
use crate::observer::{Observer, Reporter};
use crate::options::Options;
use crate::threads::spawn_on_deep_stack;

/// In real time the thread wakes this often, and sends the processor the events of the next `LOOKAHEAD` seconds.
const TICK: Duration = Duration::from_millis(5);
const LOOKAHEAD: f64 = 0.1;

type Job = Box<dyn FnOnce(&mut Performer) + Send>;
/// Work for every time that the thread wakes, such as reading input that the audio thread has passed on.
pub type Poll = Box<dyn FnMut(&mut Performer) + Send>;

enum Request {
    Do(Job),
    Poll(Poll),
    Quit,
}

pub struct ControlThread {
    requests: Sender<Request>,
    handle: Option<JoinHandle<()>>,
    pub thread: Thread,
    pub format: Format,
    /// The first sample at which something waits to be sent to the processor.
    next_due: Arc<AtomicU64>,
}

fn gone() -> Error {
    RawDiagnostic::error("the engine has stopped after an internal error").into()
}

impl ControlThread {
    pub fn start(
        sources: Vec<Source>,
        options: Options,
        mut observer: Box<dyn Observer>,
    ) -> Result<(ControlThread, Processor), Error> {
        let ((requests, inbox), (started, outcome)) = (channel(), sync_channel(1));
        let next_due = Arc::new(AtomicU64::new(0));
        let published = next_due.clone();
        let work = move || match Performer::new(sources, &options, Reporter::new(&mut *observer)) {
            Ok((mut performer, processor)) => {
                keep_ahead(&mut performer);
                let _ = started.send(Ok((performer.format, processor)));
                serve(&mut performer, &inbox, &published);
            }
            Err(error) => drop(started.send(Err(error))),
        };
        let handle = spawn_on_deep_stack(work).map_err(|cause| Error::cannot("start a thread", &cause))?;
        let (format, processor) = outcome.recv().map_err(|_| gone())??;
        Ok((
            ControlThread {
                requests,
                thread: handle.thread().clone(),
                handle: Some(handle),
                format,
                next_due,
            },
            processor,
        ))
    }

    fn send(&self, request: Request) {
        let _ = self.requests.send(request);
        self.thread.unpark();
    }

    /// Does the work on the thread, and waits for it.
    pub fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Performer) -> T + Send + 'static,
    ) -> Result<T, Error> {
        let ((done, result), next_due) = (sync_channel(1), self.next_due.clone());
        self.send(Request::Do(Box::new(move |performer| {
            let value = work(performer);
            keep_ahead(performer);
            next_due.store(performer.next_due(), Relaxed);
            let _ = done.send(value);
        })));
        result.recv().map_err(|_| gone())
    }

    pub fn add_poll(&self, poll: Poll) {
        self.send(Request::Poll(poll));
    }

    pub fn next_due(&self) -> u64 {
        self.next_due.load(Relaxed)
    }
}

impl Drop for ControlThread {
    fn drop(&mut self) {
        self.send(Request::Quit);
        // If an observer holds the last controller, this runs on the control thread, which cannot join itself.
        let others = self.handle.take().filter(|handle| handle.thread().id() != thread::current().id());
        others.map(JoinHandle::join);
    }
}

fn keep_ahead(performer: &mut Performer) {
    if performer.piece.options.live.is_real_time {
        performer.service(performer.scheduler.position() + performer.samples(LOOKAHEAD));
    }
}

fn serve(performer: &mut Performer, inbox: &Receiver<Request>, next_due: &AtomicU64) {
    let mut polls: Vec<Poll> = Vec::new();
    loop {
        polls.iter_mut().for_each(|poll| poll(performer));
        keep_ahead(performer);
        next_due.store(performer.next_due(), Relaxed);
        match inbox.try_recv() {
            Ok(Request::Do(job)) => job(performer),
            Ok(Request::Poll(poll)) => polls.push(poll),
            Ok(Request::Quit) | Err(TryRecvError::Disconnected) => return,
            Err(TryRecvError::Empty) if performer.piece.options.live.is_real_time => {
                thread::park_timeout(TICK)
            }
            Err(TryRecvError::Empty) => thread::park(),
        }
    }
}
