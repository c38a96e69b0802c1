//! The prompt, which reads whole statements and commands for the library's interpreter.

mod lines;

use muvm::internal::{Command, Interpreter, MuscilCommand, TypedStatement, first_word, unmarked};
use muvm::{Cancel, Destination, Diagnostic, Error, Observer};

pub use self::lines::{Lines, Typed};
use super::args::Repl;
use super::console::Console;
use super::signals;
use super::stop::{self, IfStuck};

struct Prompt<'a> {
    console: &'a mut Console,
    lines: Lines,
    interpreter: Interpreter,
    cancel: Cancel,
    /// For each statement.
    timeout: Option<f64>,
    is_over: bool,
}

pub fn converse(args: &Repl, console: &mut Console) -> Result<(), Error> {
    let (options, mut output) = (args.piece.options(console), args.format.output(Destination::Device));
    args.device.apply_to(&mut output);
    let (interpreter, timeout) = (Interpreter::new(&options, &output)?, args.piece.timeout);
    let mut prompt = Prompt {
        console,
        lines: Lines::open(),
        interpreter,
        cancel: options.cancel,
        timeout,
        is_over: false,
    };
    let is_terminal = prompt.lines.is_terminal();
    if is_terminal {
        prompt.console.inform(concat!(
            "muvm ",
            env!("CARGO_PKG_VERSION"),
            ". HELP says what to type; EXIT or Ctrl-D leaves."
        ));
    }
    let (mut result, mut has_failed) =
        (prompt.guard(|interpreter, console| interpreter.read(&args.files, console)), false);
    loop {
        has_failed |= !prompt.console.conclude(result);
        // From a pipe, Ctrl-C is meant for the whole script.
        if is_terminal && signals::forget_interrupts() {
            prompt.lines.forget_waiting();
            prompt.console.say("");
        }
        if prompt.is_over || signals::is_interrupted() {
            break;
        }
        prompt.lines.offer(|| prompt.interpreter.names());
        result = match prompt.lines.next("> ")? {
            Typed::Line(line) => prompt.answer(&line),
            Typed::Dropped => Ok(()),
            Typed::End => break,
        };
    }
    // A person has seen the errors, but a script must be told.
    if has_failed && !is_terminal { Err(Error::reported()) } else { Ok(()) }
}

impl Prompt<'_> {
    /// Does work that Ctrl-C or the timeout can stop.
    fn guard(
        &mut self,
        work: impl FnOnce(&mut Interpreter, &mut Console) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.cancel.reset();
        let if_stuck = if self.lines.is_terminal() { IfStuck::Wait } else { IfStuck::Exit };
        let result = stop::guard_with(&self.cancel, self.timeout, if_stuck, || {
            work(&mut self.interpreter, self.console)
        });
        stop::quiet_at_ctrl_c(&self.cancel, result)
    }

    fn answer(&mut self, line: &str) -> Result<(), Error> {
        let (words, is_marked) = unmarked(line);
        let (verb, muscil, command) =
            (first_word(words), self.interpreter.muscil_command(words), Command::parse(words));
        // A name of the user's own hides a command, which `$` still reaches.
        if (muscil.is_some() || command.is_some()) && (is_marked || !self.interpreter.declares(&verb)) {
            self.lines.remember(line);
            self.is_over = muscil.is_none() && command == Some(Command::Exit);
            return match (muscil, command) {
                (Some(muscil), _) => self.obey_muscil(muscil),
                (_, Some(command)) => self.guard(|interpreter, console| interpreter.obey(command, console)),
                _ => Ok(()),
            };
        }
        match (is_marked, verb.as_str()) {
            _ if words.is_empty() => Ok(()),
            (false, _) => self.statement(line),
            (true, "PRINT") => self.statement(&format!("{};", words.trim_end_matches(';'))),
            (true, _) => Err(Diagnostic::error(format!("`{words}` is not a command"))
                .with_help("HELP lists them")
                .into()),
        }
    }

    fn statement(&mut self, first_line: &str) -> Result<(), Error> {
        let mut statement = TypedStatement::default();
        let mut is_whole = statement.add_line(first_line);
        // An ELSE or a row of data that was pasted with its statement belongs to it.
        let goes_on = |next: &str| {
            first_word(next.trim_start()) == "ELSE"
                || next.trim_start().starts_with(|c: char| c.is_ascii_digit())
        };
        while !is_whole || self.lines.peek().is_some_and(goes_on) {
            let line = match self.lines.next("… ")? {
                Typed::Line(line) => line,
                Typed::Dropped => return Ok(()),
                Typed::End => break,
            };
            is_whole = statement.add_line(&line);
        }
        let text = statement.into_text();
        self.lines.remember(&text);
        self.guard(|interpreter, console| interpreter.run_text(text, console))
    }

    fn obey_muscil(&mut self, command: MuscilCommand) -> Result<(), Error> {
        match command {
            MuscilCommand::Fetch { label, file } => {
                self.interpreter.fetch(label.as_deref(), file, self.console)
            }
            MuscilCommand::Save { label, file } => {
                self.interpreter.save_label(label.as_deref(), file, self.console)
            }
            MuscilCommand::Input(label) => self.input_label(&label),
            MuscilCommand::Edit(label) => self.edit_label(&label),
            MuscilCommand::Play(label) => {
                self.guard(|interpreter, console| interpreter.play_label(&label, console))
            }
        }
    }

    fn input_label(&mut self, label: &str) -> Result<(), Error> {
        let mut body = String::new();
        while !self.interpreter.is_whole_label(label, &body) {
            match self.lines.next(&format!("{label}> "))? {
                Typed::Line(line) => body.extend([&line, "\n"]),
                Typed::Dropped => return Ok(()),
                Typed::End => break,
            }
        }
        self.lines.remember(&format!("INPUT {label}\n{body}"));
        self.interpreter.input_label(label, &body, self.console)
    }

    fn edit_label(&mut self, label: &str) -> Result<(), Error> {
        let mut text = self.interpreter.label_text(label, self.console)?;
        if !self.lines.is_terminal() {
            return self.input_label(label);
        }
        self.console.inform("Enter stores it, Ctrl-V Ctrl-J adds a line, and Ctrl-C leaves it as it was");
        // A text with an error is offered again, so that the changes are not lost.
        while let Typed::Line(changed) = self.lines.edit("", text.trim_end())? {
            let result = self.interpreter.edit_label(label, &changed, self.console);
            if self.console.conclude(result) {
                break;
            }
            text = changed;
        }
        Ok(())
    }
}
