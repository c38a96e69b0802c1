//! The keys that steer a score while it plays.

use muvm::internal::TransportCommand;

use super::keyboard::{Key, Keyboard};

pub const KEYS_HELP: &str = "\
space         pause, or go on
+ -  or ↑ ↓   faster, slower
← →  or , .   previous bar, next bar
12 Enter      go to bar 12
?  or h       show these keys
q             quit";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Keypress {
    Transport(TransportCommand),
    Help,
    Other(char),
}

pub struct Keys {
    keyboard: Keyboard,
    /// The digits of a bar's number, until Enter.
    typed: String,
}

impl Keys {
    /// None unless standard input is a terminal that this process may read.
    pub fn open() -> Option<Keys> {
        Some(Keys { keyboard: Keyboard::open()?, typed: String::new() })
    }

    pub fn typed(&self) -> &str {
        &self.typed
    }

    /// Does not wait.
    pub fn next(&mut self) -> Option<Keypress> {
        const MOST_DIGITS: usize = 9;
        let command = match self.keyboard.next()? {
            Key::Char(digit @ '0'..='9') => {
                self.typed.extend((self.typed.len() < MOST_DIGITS).then_some(digit));
                return None;
            }
            Key::Backspace => return self.typed.pop().and(None),
            Key::Escape => {
                self.typed.clear();
                return None;
            }
            Key::Enter | Key::Char('g') => {
                TransportCommand::GoToBar(std::mem::take(&mut self.typed).parse().ok()?)
            }
            Key::Home => TransportCommand::GoToBar(1),
            Key::Char(' ') => TransportCommand::Pause,
            Key::Char('+' | '=') | Key::ArrowUp => TransportCommand::Faster,
            Key::Char('-' | '_') | Key::ArrowDown => TransportCommand::Slower,
            Key::Char(',' | '<') | Key::ArrowLeft => TransportCommand::PreviousBar,
            Key::Char('.' | '>') | Key::ArrowRight => TransportCommand::NextBar,
            Key::Char('q' | 'Q') => TransportCommand::Quit,
            Key::Char('?' | 'h' | 'H') => return Some(Keypress::Help),
            Key::Char(other) => return Some(Keypress::Other(other)),
            _ => return None,
        };
        Some(Keypress::Transport(command))
    }
}
