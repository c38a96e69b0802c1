//! A status, such as a live performance's meters, on the terminal's last row, which the text above then scrolls past.

use std::io::{self, IsTerminal, Write};

use muvm::internal::{Status, clock, counted};

pub struct StatusLine {
    is_shown: bool,
    /// The terminal's height when the row was last set apart.
    rows: Option<u16>,
}

fn write(text: &str) {
    // A terminal that has gone needs no status.
    let _ = io::stderr().write_all(text.as_bytes());
}

impl StatusLine {
    pub fn new(is_quiet: bool) -> StatusLine {
        let is_shown =
            !is_quiet && io::stderr().is_terminal() && std::env::var("TERM").as_deref() != Ok("dumb");
        StatusLine { is_shown, rows: None }
    }

    fn losses(status: &Status) -> String {
        let dropped = (status.dropped_packets > 0)
            .then(|| format!(", {} dropped", counted(status.dropped_packets as usize, "OSC message")));
        counted(status.xruns as usize, "xrun") + &dropped.unwrap_or_default()
    }

    /// The line for when the performance is over.
    pub fn summary(status: &Status) -> String {
        format!("played for {}, with {}", clock(status.seconds), StatusLine::losses(status))
    }

    pub fn show(&mut self, status: &Status) {
        let peak = match status.peak {
            0.0 => "silent".to_owned(),
            peak => {
                format!("peak {:+.0} dB{}", 20.0 * peak.log10(), if peak > 1.0 { " LIMITED" } else { "" })
            }
        };
        let (time, load, voices) =
            (clock(status.seconds.floor()), 100.0 * status.load, counted(status.voices, "voice"));
        let text = format!(" {time}  load {load:.0} %  {voices}  {peak}  {} ", StatusLine::losses(status));
        self.show_text(&text);
    }

    pub fn show_text(&mut self, text: &str) {
        let size = console::Term::stderr().size_checked().filter(|(rows, _)| self.is_shown && *rows > 2);
        let Some((rows, columns)) = size else { return };
        if self.rows.replace(rows) != Some(rows) {
            // Moving down and up again makes room if the cursor is on the last row.
            write(&format!("\x1bD\x1b[A\x1b7\x1b[1;{}r\x1b8", rows - 1));
        }
        let text: String = text.chars().take(columns.into()).collect();
        write(&format!("\x1b7\x1b[{rows};1H\x1b[2K\x1b[7m{text}\x1b[0m\x1b8"));
    }
}

impl Drop for StatusLine {
    fn drop(&mut self) {
        self.rows.into_iter().for_each(|rows| write(&format!("\x1b7\x1b[r\x1b[{rows};1H\x1b[2K\x1b8")));
    }
}
