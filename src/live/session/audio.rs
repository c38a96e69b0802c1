//! What the audio thread does in each cycle. Like the processor, it never allocates, frees, locks or waits.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread::Thread;
use std::time::Instant;

use muvm_devices::{Config, Cycle};
use rtrb::{Consumer, Producer};

use crate::live::engine::Processor;
use crate::live::monitor::Monitor;

/// What the audio thread has measured.
#[derive(Default)]
pub struct Meters {
    pub busy_nanos: AtomicU64,
    /// The highest sample since this was last cleared, as the bits of an `f64`. For positive numbers the bits sort as
    /// the numbers do, so `fetch_max` works.
    pub peak: AtomicU64,
    /// Frames for which a recorder's queue had no room.
    pub unrecorded: AtomicU64,
}

/// One byte from a MIDI input, with the sample at which it is to take effect.
pub struct MidiByte {
    pub sample: u64,
    pub port: u8,
    pub byte: u8,
}

/// The input, for a listener that takes it in place of the instruments.
pub struct Tap {
    /// Interleaved frames, from the first on.
    pub sound: Consumer<f64>,
    pub channels: usize,
    pub midi: Consumer<MidiByte>,
    /// The frames by which each byte's sample is later than its arrival.
    pub midi_latency: u64,
}

pub struct AudioCallback {
    pub processor: Processor,
    pub monitor: Monitor,
    pub config: Config,
    /// Frames from a MIDI message's arrival to its effect, in which the control thread makes its note.
    pub latency: u64,
    pub midi: Producer<MidiByte>,
    pub control_thread: Thread,
    /// A sound file that stands for the device's input.
    pub file_input: Option<Consumer<f64>>,
    pub recorded_input: Option<Producer<f64>>,
    pub tapped_input: Option<Producer<f64>>,
    pub recorded_output: Option<Producer<f64>>,
    pub meters: Arc<Meters>,
    /// Each has room for a period.
    pub input: Vec<f64>,
    pub output: Vec<f64>,
}

/// Gives false, and takes nothing, if the queue lacks the room.
fn push_all(queue: &mut Option<Producer<f64>>, samples: &[f64]) -> bool {
    let Some(queue) = queue else { return true };
    queue.write_chunk_uninit(samples.len()).map(|chunk| chunk.fill_from_iter(samples.iter().copied())).is_ok()
}

impl AudioCallback {
    pub fn run(&mut self, cycle: Cycle) {
        let (start, first) = (Instant::now(), self.processor.position());
        let mut has_midi = false;
        for event in cycle.midi.iter() {
            let (sample, port) = (first + event.offset as u64 + self.latency, event.port as u8);
            event
                .bytes
                .iter()
                .for_each(|&byte| has_midi |= self.midi.push(MidiByte { sample, port, byte }).is_ok());
        }
        if has_midi {
            self.control_thread.unpark();
        }

        let (inputs, channels) = (self.processor.inputs(), self.processor.channels());
        let (input, output) =
            (&mut self.input[..cycle.frames * inputs], &mut self.output[..cycle.frames * channels]);
        match &mut self.file_input {
            Some(file) if file.slots() >= input.len() => input.fill_with(|| file.pop().unwrap_or(0.0)),
            Some(_) => input.fill(0.0),
            None => {
                let given = usize::from(self.config.inputs);
                for (index, sample) in input.iter_mut().enumerate() {
                    let (frame, channel) = (index / inputs, index % inputs);
                    *sample = if channel < given { cycle.input[frame * given + channel] } else { 0.0 };
                }
            }
        }
        // A take keeps the input in single precision, and must give back what was heard.
        input.iter_mut().for_each(|sample| *sample = f64::from(*sample as f32));
        self.processor.process(input, output);
        if self.tapped_input.is_some() && push_all(&mut self.tapped_input, input) {
            self.control_thread.unpark();
        }
        self.meters.peak.fetch_max(self.monitor.apply(output).to_bits(), Relaxed);
        if !(push_all(&mut self.recorded_input, input) & push_all(&mut self.recorded_output, output)) {
            self.meters.unrecorded.fetch_add(cycle.frames as u64, Relaxed);
        }

        // Channels that the device lacks wrap round to its own, with a gain that keeps the sum within full scale.
        let outputs = usize::from(self.config.outputs);
        let gain = (channels.div_ceil(outputs) as f64).recip();
        for (heard, frame) in cycle.output.chunks_exact_mut(outputs).zip(output.chunks_exact(channels)) {
            frame.iter().enumerate().for_each(|(channel, sample)| heard[channel % outputs] += gain * sample);
        }
        self.meters.busy_nanos.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
    }
}
