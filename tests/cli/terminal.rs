//! What happens only at a terminal, through a real pseudo-terminal.

#[cfg(target_os = "linux")]
mod transport;

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Child;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use nix::libc;
use nix::pty::{Winsize, openpty};

use crate::scores::STEPS;
use crate::support::*;

/// The line editor turns bracketed paste on when it is ready for keys.
const READY: &str = "\x1b[?2004h";
const UP: &str = "\x1b[A";

struct Terminal {
    child: Child,
    keys: File,
    screen: Receiver<Vec<u8>>,
    unread: Vec<u8>,
}

impl Terminal {
    fn open(folder: &Folder, arguments: &str) -> Terminal {
        Terminal::running(folder.command(arguments))
    }

    #[allow(unsafe_code)]
    fn running(mut command: std::process::Command) -> Terminal {
        let pty = openpty(&Winsize { ws_row: 40, ws_col: 100, ws_xpixel: 0, ws_ypixel: 0 }, None).unwrap();
        // Unlike the originals, clones are closed in the children that other tests start.
        let (keys, line) = (File::from(pty.master.try_clone().unwrap()), || pty.slave.try_clone().unwrap());
        command.env("TERM", "xterm").stdin(line()).stdout(line()).stderr(line());
        // SAFETY: both calls are allowed between fork and exec. They make Ctrl-C on this terminal a signal.
        unsafe {
            command.pre_exec(|| {
                libc::setsid();
                libc::ioctl(0, libc::TIOCSCTTY as _, 0);
                Ok(())
            });
        }
        let (mut output, (shown, screen), mut buffer) =
            (keys.try_clone().unwrap(), mpsc::channel(), [0; 4096]);
        std::thread::spawn(move || {
            while let Ok(count @ 1..) = output.read(&mut buffer) {
                let _ = shown.send(buffer[..count].to_vec());
            }
        });
        Terminal { child: command.spawn().unwrap(), keys, screen, unread: Vec::new() }
    }

    /// Gives what came before these words.
    #[track_caller]
    fn shows(&mut self, words: &str) -> String {
        loop {
            if let Some(at) = self.unread.windows(words.len()).position(|bytes| bytes == words.as_bytes()) {
                let before: Vec<u8> = self.unread.drain(..at + words.len()).take(at).collect();
                return String::from_utf8_lossy(&before).into_owned();
            }
            match self.screen.recv_timeout(Duration::from_secs(60)) {
                Ok(bytes) => self.unread.extend(bytes),
                Err(_) => panic!("{words:?} is not in {:?}", String::from_utf8_lossy(&self.unread)),
            }
        }
    }

    fn press(&mut self, keys: &str) {
        self.keys.write_all(keys.as_bytes()).unwrap();
    }

    /// Types at the next prompt.
    #[track_caller]
    fn types(&mut self, keys: &str) -> &mut Terminal {
        self.shows(READY);
        self.press(keys);
        self
    }

    fn status(&mut self) -> Option<i32> {
        self.child.wait().unwrap().code()
    }

    /// Only then does a shell leave a loop round the command.
    #[track_caller]
    fn dies_by_ctrl_c(&mut self) {
        assert_eq!(self.child.wait().unwrap().signal(), Some(libc::SIGINT));
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
fn lines_are_edited_completed_and_remembered() {
    let folder = Folder::with(&[]);
    let mut terminal = Terminal::open(&folder, "");
    terminal.types("VARIABLE LOUDNESS;\r").types("loudn\t:=6;\r");
    terminal.types("RINT LOUDN\t*\x01P\r").types("7;\r").shows("42.");
    terminal.types("LOUDNESS:=8;\r").types(&format!("{UP}{UP}{UP}\r")).shows("56.");
    terminal.types("\x04");
    assert_eq!(terminal.status(), Some(0));
    assert!(folder.text(".muvm_history").contains("loudness:=6;"));

    let mut terminal = Terminal::open(&folder, "repl");
    terminal.types("VARIABLE LOUDNESS; LOUDNESS:=9;\r").types(&format!("{UP}{UP}\r")).shows("63.");
    terminal.types("exit\r");
    assert_eq!(terminal.status(), Some(0));
}

#[test]
fn ctrl_c_ends_a_statement_and_never_the_conversation() {
    let folder = Folder::with(&[]);
    let mut terminal = Terminal::open(&folder, "");
    terminal.types("VARIABLE I, X; X:=5;\r").types("PLAY;\r").types("SIMP 0\x03");
    terminal.types("PRINT X*2; WHILE 1 DO I:=SIN(COS(I));\r").shows("10.");
    terminal.press("\x03");
    terminal.shows("stopped here, at I-time");
    terminal.types("PRINT X*3; PLAY long; SIMP 0 80000; FINISH;\r").shows("15.");
    terminal.press("\x03");
    terminal.types("PRINT RDNUM;\r").types("\x03").types("PRINT X*RDNUM;\r").types("4\r").shows("20.");
    terminal.types("$EXIT\r");
    assert_eq!((terminal.status(), folder.names()), (Some(0), vec![".muvm_history".to_owned()]));
}

#[test]
fn pasted_text_runs_line_by_line() {
    let folder = Folder::with(&[]);
    let mut terminal = Terminal::open(&folder, "");
    terminal
        .types("\x1b[200~VARIABLE X;\nIF X>0 THEN PRINT 1\nELSE PRINT 6*7;\nVARIABLE LIST\x1b[201~\r")
        .shows("42.");
    terminal.shows("VARIABLE X = 0");
}

#[test]
fn a_muscil_label_is_edited_in_place_and_saved() {
    let folder = Folder::with(&[("a.muscil", &format!("LTUNE 220 330;\n{STEPS}"))]);
    let mut terminal = Terminal::open(&folder, "repl a.muscil");
    terminal.types("EDIT LTU\t\r").types("\x7f |\r").shows("error");
    terminal.types("\x7f440;\r").shows("stored LTUNE");
    terminal.types("INPUT MWIDE\r").types("1 2;\r").shows("stored MWIDE");
    terminal.types("SAVE LTUNE a.mu\t\r").shows("saved LTUNE");
    assert_eq!(folder.text("a.muscil"), format!("LTUNE 220 330 440;\n{STEPS}"));
}

#[test]
fn progress_and_harmless_text_appear_at_a_terminal() {
    let folder = Folder::with(&[("a.muscmp", "PRINT \"\x1b]0;title\"; PLAY; SIMP 0 7200; FINISH;")]);
    for (arguments, label) in [("run a.muscmp", ""), ("batch a.muscmp --out-dir out", "a.muscmp  ")] {
        let mut terminal = Terminal::open(&folder, &format!("{arguments} --block 1"));
        assert!(!terminal.shows("]0;title").ends_with('\x1b'));
        assert!(terminal.shows(" of 2:00:00, ").contains(label));
        terminal.shows(" left, ");
        terminal.shows("× real time");
        terminal.press("\x03");
        terminal.shows("--resume");
        terminal.dies_by_ctrl_c();
    }
}

#[cfg(all(target_os = "linux", not(feature = "alsa")))]
#[test]
fn while_a_piece_is_heard_the_bar_gives_no_speed() {
    let folder = Folder::with(&[("a.muscmp", "PLAY; SIMP 0 7200; FINISH;")]);
    if !folder.add_card() {
        return;
    }
    let mut terminal = Terminal::open(&folder, "play a.muscmp --block 1");
    terminal.shows(" of 2:00:00");
    assert!(!terminal.shows(" of 2:00:00").contains("real time"));
    terminal.press("\x03");
    terminal.dies_by_ctrl_c();
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_from_a_program_gives_status_130_even_at_a_terminal() {
    let folder = Folder::with(&[("a.muscmp", "PLAY; SIMP 0 7200; FINISH;")]);
    let mut terminal = Terminal::open(&folder, "run a.muscmp --block 1");
    terminal.shows(" of 2:00:00");
    crate::signals::send(&terminal.child, nix::sys::signal::Signal::SIGINT);
    assert_eq!(terminal.status(), Some(130));
}

#[test]
fn overrides_and_controls_from_a_source_are_shown_escaped() {
    let text = "\u{202e}\x1b[2J";
    let folder = Folder::with(&[
        ("a.mus", &crate::scores::TUNE.replace("Tune", text)),
        ("a.muscmp", &format!("PRINT \"{text}\";")),
        ("b.muscmp", &format!("PRINT \"{text}\", NOPE;")),
    ]);
    for arguments in ["expand a.mus", "run a.muscmp", "check b.muscmp"] {
        assert!(!Terminal::open(&folder, arguments).shows(r"\u{202e}\u{1b}[2J").contains('\u{202e}'));
    }
    folder.run("expand a.mus").ok().prints(text);
}
