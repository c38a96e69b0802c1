//! Encodes and writes a long sound on a thread of its own, beside the computing.

use std::sync::mpsc::{self, SyncSender};
use std::thread::{self, JoinHandle};

use muvm_sound::{SoundError, SoundWriter};

/// A shorter sound is written before a thread would repay its start.
const SAMPLES_BEFORE_THREAD: usize = 1 << 17;
const SAMPLES_A_BUFFER: usize = 1 << 15;
const BUFFERS_WAITING: usize = 4;

pub struct BackgroundWriter {
    /// None while the thread has it.
    writer: Option<SoundWriter>,
    thread: Option<WriterThread>,
    /// Samples written since the writer was last needed on this thread.
    samples: usize,
}

struct WriterThread {
    buffer: Vec<f64>,
    buffers: SyncSender<Vec<f64>>,
    handle: JoinHandle<Option<(SoundWriter, Result<(), SoundError>)>>,
}

impl BackgroundWriter {
    pub fn new(writer: SoundWriter) -> BackgroundWriter {
        BackgroundWriter { writer: Some(writer), thread: None, samples: 0 }
    }

    /// `channels` may change only after [`BackgroundWriter::writer`]. A failure may be that of earlier frames.
    pub fn write(&mut self, frames: &[f64], channels: usize, may_use_thread: bool) -> Result<(), SoundError> {
        if !may_use_thread {
            self.join_thread()?;
        }
        self.samples += frames.len();
        if may_use_thread && self.thread.is_none() && self.samples > SAMPLES_BEFORE_THREAD {
            self.start_thread(channels);
        }
        let Some(running) = &mut self.thread else {
            return self.writer.iter_mut().try_for_each(|writer| writer.write_narrow(frames, channels));
        };
        running.buffer.extend_from_slice(frames);
        if running.buffer.len() >= SAMPLES_A_BUFFER {
            let full = std::mem::replace(&mut running.buffer, Vec::with_capacity(SAMPLES_A_BUFFER));
            if running.buffers.send(full).is_err() {
                return self.join_thread();
            }
        }
        Ok(())
    }

    fn start_thread(&mut self, channels: usize) {
        let ((buffers, received), (hand_over, handed)) =
            (mpsc::sync_channel::<Vec<f64>>(BUFFERS_WAITING), mpsc::channel());
        let work = move || {
            let mut writer: SoundWriter = handed.recv().ok()?;
            let result = received.iter().try_for_each(|buffer| writer.write_narrow(&buffer, channels));
            Some((writer, result))
        };
        // The writer leaves only once there is a thread to take it.
        if let Ok(handle) = thread::Builder::new().spawn(work) {
            self.writer.take().into_iter().for_each(|writer| drop(hand_over.send(writer)));
            self.thread = Some(WriterThread { buffer: Vec::new(), buffers, handle });
        }
    }

    fn join_thread(&mut self) -> Result<(), SoundError> {
        self.samples = 0;
        let Some(WriterThread { buffer, buffers, handle }) = self.thread.take() else { return Ok(()) };
        // If this fails, the thread's result says why.
        let _ = buffers.send(buffer);
        drop(buffers);
        let returned = handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        let (writer, result) = returned.expect("the writer was handed over");
        self.writer = Some(writer);
        result
    }

    /// The writer, with everything written.
    pub fn writer(&mut self) -> Result<&mut SoundWriter, SoundError> {
        self.join_thread()?;
        Ok(self.writer.as_mut().expect("the thread has given it back"))
    }

    /// Also gives any failure that has not been reported yet.
    pub fn into_writer(mut self) -> (SoundWriter, Result<(), SoundError>) {
        let result = self.join_thread();
        (self.writer.take().expect("the thread has given it back"), result)
    }
}

impl Drop for BackgroundWriter {
    /// The writer must tidy its partial file before the process ends.
    fn drop(&mut self) {
        let _ = self.join_thread();
    }
}
