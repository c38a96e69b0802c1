//! Progress bars, which appear only at a terminal and only for work that takes a while.

use std::io::{self, IsTerminal};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressStyle};
use muvm::Progress;
use muvm::internal::{clock, escape_controls};

const DELAY: Duration = Duration::from_millis(300);
const REFRESH: Duration = Duration::from_millis(100);
const STEPS: f64 = 1000.0;

static BARS: OnceLock<MultiProgress> = OnceLock::new();

/// Writes to the terminal with the bars out of the way.
pub fn aside<T>(write: impl FnOnce() -> T) -> T {
    match BARS.get() {
        Some(bars) => bars.suspend(write),
        None => write(),
    }
}

/// How many times faster than the sound it was made.
pub fn speed(sound_seconds: f64, seconds: f64) -> String {
    let ratio = sound_seconds / seconds.max(1e-6);
    format!("{ratio:.*}× real time", if ratio < 10.0 { 2 } else { 0 })
}

pub struct ProgressBar {
    label: Option<String>,
    /// When the bar is next redrawn, or None if no bar is to be shown.
    next_look: Option<Instant>,
    /// The first report and its moment, from which speed is measured.
    first: Option<(Instant, Progress)>,
    bar: Option<indicatif::ProgressBar>,
}

impl ProgressBar {
    pub fn new(label: Option<&str>, quiet: bool) -> ProgressBar {
        let next_look = (!quiet && io::stderr().is_terminal()).then(|| Instant::now() + DELAY);
        ProgressBar {
            label: label.map(|label| escape_controls(label).into()),
            next_look,
            first: None,
            bar: None,
        }
    }

    pub fn show(&mut self, progress: Progress) {
        let Some(next_look) = &mut self.next_look else { return };
        let now = Instant::now();
        let Progress { done, total, is_real_time, .. } = progress;
        self.first.take_if(|(_, first)| first.is_real_time != is_real_time || first.done > done);
        let (start, Progress { done: done_at_start, .. }) = *self.first.get_or_insert((now, progress));
        if now < *next_look || done <= done_at_start {
            return;
        }
        *next_look = now + REFRESH;
        let bar = self.bar.get_or_insert_with(|| {
            let style =
                ProgressStyle::with_template("{prefix}{bar:20} {wide_msg}").expect("the template is fixed");
            let prefix = self.label.as_ref().map(|label| format!("{label:16} ")).unwrap_or_default();
            let bar = indicatif::ProgressBar::hidden().with_style(style).with_prefix(prefix);
            bar.set_length(STEPS as u64);
            BARS.get_or_init(MultiProgress::new).add(bar)
        });
        let (made, spent) = (done - done_at_start, (now - start).as_secs_f64());
        let whole = |seconds: f64| clock(seconds.round()).replace(".0", "");
        let (done, pace) = if is_real_time {
            // When playing, the bar shows what has been heard. Computing runs ahead of that, and its speed is of no
            // interest.
            (done_at_start + made.min(spent), String::new())
        } else {
            let left = ((total - done).max(0.0) * spent / made).ceil();
            (done, format!(", {} left, {}", whole(left), speed(made, spent)))
        };
        bar.set_position((STEPS * done / total) as u64);
        bar.set_message(format!("{} of {}{pace}", whole(done), whole(total)));
    }
}

impl Drop for ProgressBar {
    fn drop(&mut self) {
        if let (Some(bar), Some(bars)) = (&self.bar, BARS.get()) {
            bar.finish_and_clear();
            bars.remove(bar);
        }
    }
}
