//! Single keys from the terminal, without echo and without waiting.

pub use console::Key;
pub use system::Keyboard;

#[cfg(unix)]
mod system {
    use std::collections::VecDeque;
    use std::io::stdin;

    use nix::sys::termios::{self, LocalFlags, SetArg, SpecialCharacterIndices as Special, Termios};
    use nix::unistd;

    use super::Key;

    const ESCAPE: u8 = 0x1B;

    /// Puts the terminal back as it was when it is dropped.
    pub struct Keyboard {
        before: Termios,
        bytes: VecDeque<u8>,
    }

    impl Keyboard {
        pub fn open() -> Option<Keyboard> {
            // A job in the background would be stopped for touching its terminal.
            if unistd::tcgetpgrp(stdin()).is_ok_and(|group| group != unistd::getpgrp()) {
                return None;
            }
            let before = termios::tcgetattr(stdin()).ok()?;
            let mut modes = before.clone();
            modes.local_flags.remove(LocalFlags::ICANON | LocalFlags::ECHO);
            // Reading returns at once. Ctrl-Z is turned off, since it would leave notes sounding.
            for (index, value) in
                [(Special::VMIN, 0), (Special::VTIME, 0), (Special::VSUSP, termios::_POSIX_VDISABLE)]
            {
                modes.control_chars[index as usize] = value;
            }
            termios::tcsetattr(stdin(), SetArg::TCSANOW, &modes).ok()?;
            Some(Keyboard { before, bytes: VecDeque::new() })
        }

        pub fn next(&mut self) -> Option<Key> {
            let mut buffer = [0; 64];
            let count = unistd::read(stdin(), &mut buffer).unwrap_or(0);
            self.bytes.extend(&buffer[..count]);
            Some(match self.bytes.pop_front()? {
                ESCAPE if matches!(self.bytes.front(), Some(b'[' | b'O')) => {
                    // A sequence ends with its first letter or `~`.
                    let mut rest = std::iter::from_fn(|| self.bytes.pop_front()).skip(1);
                    match rest.find(|byte| (b'@'..=b'~').contains(byte))? {
                        b'A' => Key::ArrowUp,
                        b'B' => Key::ArrowDown,
                        b'C' => Key::ArrowRight,
                        b'D' => Key::ArrowLeft,
                        b'H' => Key::Home,
                        _ => Key::Unknown,
                    }
                }
                ESCAPE => Key::Escape,
                b'\r' | b'\n' => Key::Enter,
                0x08 | 0x7F => Key::Backspace,
                byte @ b' '..=b'~' => Key::Char(byte.into()),
                _ => Key::Unknown,
            })
        }
    }

    impl Drop for Keyboard {
        fn drop(&mut self) {
            let _ = termios::tcsetattr(stdin(), SetArg::TCSANOW, &self.before);
        }
    }
}

#[cfg(not(unix))]
mod system {
    use std::io::{IsTerminal, stdin};
    use std::sync::mpsc::{Receiver, channel};
    use std::thread;

    use super::Key;

    /// The console has no mode to put back, so a thread may go on waiting for a key until the process ends.
    pub struct Keyboard(Receiver<Key>);

    impl Keyboard {
        pub fn open() -> Option<Keyboard> {
            let terminal =
                Some(console::Term::stderr()).filter(|term| term.is_term() && stdin().is_terminal())?;
            let (sender, receiver) = channel();
            let read = move || while terminal.read_key().is_ok_and(|key| sender.send(key).is_ok()) {};
            thread::Builder::new().spawn(read).ok().map(|_| Keyboard(receiver))
        }

        pub fn next(&mut self) -> Option<Key> {
            self.0.try_recv().ok()
        }
    }
}
