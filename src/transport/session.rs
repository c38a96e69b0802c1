//! The loop that plays a score a little ahead of a device, and obeys the listener.

use std::thread;
use std::time::Duration;

use muvm_scores::Performance;

use super::playhead::Playhead;
use crate::diagnostic::{Diagnostic, Error};
use crate::options::Options;

const POLL: Duration = Duration::from_millis(5);
/// In percent.
const SPEEDS: std::ops::RangeInclusive<u32> = 10..=400;
const SPEED_STEP: u32 = 5;
/// Notes that are meant to start with a bar may be this many seconds early, from rounding.
const TOLERANCE: f64 = 1e-3;
/// Going back this soon after a barline, in seconds on the clock, leads to the bar before.
const JUST_BEGUN: f64 = 0.7;

/// What the listener can ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransportCommand {
    /// Pauses, or goes on.
    Pause,
    /// By a twentieth of the written speed.
    Faster,
    /// By the same.
    Slower,
    /// Goes to the start of this bar or, if it has only just begun, of the one before.
    PreviousBar,
    /// Goes to the start of the next bar.
    NextBar,
    /// Goes to the start of a bar, or of the nearest that there is.
    GoToBar(u64),
    /// Ends the playing.
    Quit,
}

/// Where playing is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TransportStatus {
    /// From 1.
    pub bar: u64,
    /// From 1, in the notes that the time signature counts.
    pub beat: u32,
    /// The last bar that will be played.
    pub last_bar: u64,
    /// In percent.
    pub speed: u32,
    /// Whether it waits for [`TransportCommand::Pause`].
    pub is_paused: bool,
}

/// The listener's side of playing. It is asked every few milliseconds, and must not wait.
pub trait TransportControl {
    /// Is told where playing is, and gives the next command if there is one.
    fn poll(&mut self, status: TransportStatus) -> Option<TransportCommand>;
}

/// A device together with the score that it is to play. All times on the clock are in seconds.
pub trait ScoreOutput {
    /// The clock now.
    fn now(&self) -> f64;

    /// How far ahead of the clock events must be sent.
    fn lookahead(&self) -> f64;

    /// Makes this second of the score the next, and restores the programs and controllers that hold there.
    /// Gives the second on the clock from which notes can follow.
    fn locate(&mut self, position: f64, clock: f64) -> Result<f64, Error>;

    /// Sends what comes before this second of the score.
    fn play_until(&mut self, position: f64, playhead: &Playhead) -> Result<(), Error>;

    /// Ends every note, and lifts the pedals.
    fn silence(&mut self, clock: f64) -> Result<(), Error>;

    /// Puts the pedals back as they were before [`ScoreOutput::silence`].
    fn resume(&mut self, clock: f64) -> Result<(), Error>;

    /// The second of the score at which all has been heard.
    fn end(&self) -> f64;
}

struct Transport<'a> {
    performance: &'a Performance,
    output: &'a mut dyn ScoreOutput,
    playhead: Playhead,
    /// The first and last second of the score that may be played.
    range: (f64, f64),
}

/// Returns at the end of the score, at [`TransportCommand::Quit`], or when the work is cancelled.
pub fn run(
    performance: &Performance,
    output: &mut dyn ScoreOutput,
    options: &Options,
    control: &mut dyn TransportControl,
) -> Result<(), Error> {
    let range = (options.from, output.end().min(options.to.unwrap_or(f64::INFINITY)));
    let start = output.locate(range.0, output.now() + output.lookahead())?;
    let mut transport = Transport { performance, output, playhead: Playhead::new(range.0, start), range };
    loop {
        let now = transport.output.now();
        // What has been sent cannot be taken back, so commands act from the horizon on.
        let horizon = now + transport.output.lookahead();
        let position = transport.playhead.position(horizon);
        let is_over = transport.playhead.position(now) > range.1;
        transport.output.play_until(position.min(range.1 + TOLERANCE), &transport.playhead)?;
        match control.poll(transport.status(now)) {
            _ if options.cancel.is_cancelled() => {
                return transport.output.silence(horizon).and(Err(Diagnostic::error("stopped").into()));
            }
            None if is_over => return transport.output.silence(horizon),
            None => thread::sleep(POLL),
            Some(TransportCommand::Quit) => return transport.output.silence(horizon),
            Some(command) => {
                transport.obey(command, position, horizon.max(transport.playhead.clock(position)))?
            }
        }
    }
}

impl Transport<'_> {
    fn position_in_bars(&self, seconds: f64) -> muvm_scores::Position {
        self.performance.bars().position(self.performance.tempo_map().beat(seconds))
    }

    fn last_second(&self) -> f64 {
        (self.range.1.min(self.performance.length()) - TOLERANCE).max(self.range.0)
    }

    fn bar_start(&self, bar: u64) -> f64 {
        self.performance.tempo_map().seconds(self.performance.bars().start(bar))
    }

    fn status(&self, clock: f64) -> TransportStatus {
        let at = self.position_in_bars((self.playhead.position(clock) + TOLERANCE).min(self.last_second()));
        let (Playhead { speed, is_paused, .. }, last_bar) =
            (self.playhead, self.position_in_bars(self.last_second()).bar);
        TransportStatus { bar: at.bar, beat: at.beat as u32, last_bar, speed, is_paused }
    }

    fn obey(&mut self, command: TransportCommand, position: f64, clock: f64) -> Result<(), Error> {
        let TransportStatus { bar, last_bar, speed, .. } = self.status(clock);
        self.playhead.place(position, clock);
        let bar = match command {
            TransportCommand::Pause => {
                self.playhead.is_paused ^= true;
                return if self.playhead.is_paused {
                    self.output.silence(clock)
                } else {
                    self.output.resume(clock)
                };
            }
            TransportCommand::Faster | TransportCommand::Slower => {
                let speed =
                    if command == TransportCommand::Faster { speed + SPEED_STEP } else { speed - SPEED_STEP };
                self.playhead.speed = speed.clamp(*SPEEDS.start(), *SPEEDS.end());
                return Ok(());
            }
            TransportCommand::PreviousBar => {
                bar - u64::from(self.playhead.stretched(position - self.bar_start(bar)) < JUST_BEGUN)
            }
            TransportCommand::NextBar if bar < last_bar => bar + 1,
            TransportCommand::GoToBar(bar) => bar.min(last_bar),
            TransportCommand::NextBar | TransportCommand::Quit => return Ok(()),
        };
        let position = (self.bar_start(bar) - TOLERANCE / 2.0).max(self.range.0);
        self.output.silence(clock)?;
        let start = self.output.locate(position, clock)?;
        self.playhead.place(position, start);
        if self.playhead.is_paused { self.output.silence(start) } else { Ok(()) }
    }
}
