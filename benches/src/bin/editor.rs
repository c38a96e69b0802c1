//! Times `muvm lsp` as an editor meets it: from a keystroke to each answer, on pieces of 2,000 lines.
//!
//! It runs the `muvm` that lies beside it, or the one that is its argument.
#![forbid(unsafe_code)]

use std::error::Error;
use std::io::BufReader;
use std::path::PathBuf;
use std::process::{ChildStdin, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const LINES: usize = 2000;
const KEYSTROKES: usize = 21;
const URI: &str = "untitled:piece.muscmp";
/// The line of each piece on which keys are typed and questions asked, and the column of `LEVEL` in its last call.
const PLACE: (usize, usize) = (6, 14);
const REQUESTS: [&str; 8] = [
    "hover",
    "completion",
    "signatureHelp",
    "definition",
    "references",
    "rename",
    "documentSymbol",
    "codeAction",
];

/// So many instruments of ten lines, and then notes. One note has an undeclared name, for a quick fix to be found.
fn piece(instruments: usize) -> String {
    let instrument = |n| {
        format!(
            "INSTRUMENT VOICE{n}(HZ, AMP);\n  VARIABLE K, WIDTH, /LEVEL, /SUM;\n  WIDTH←.01*{n}/HZ;\n  \
             LEVEL←ADSR(AMP, .01, .1, .7, .2);\n  SUM←0;\n  \
             FOR K←1 STEP 1 UNTIL 3 DO SUM←SUM+SAW(1/K, HZ*K*(1+SINE(WIDTH, 5)));\n  \
             SUM←LADDER(LEVEL*SUM, 4*HZ, .3);\n  PAN(LOWPASS(SUM, 5000, .7), RANDOM(-1, 1));\nEND;\n\n"
        )
    };
    let note = |n: usize| format!("  VOICE{} P1+.25, .5, A*{}/4, 200;\n", n % instruments, 2 + n % 7);
    let notes: String = (0..LINES - 10 * instruments - 3).map(note).collect();
    format!("{}PLAY;\n{notes}  PRINT SLIP;\nFINISH;\n", (0..instruments).map(instrument).collect::<String>())
}

struct Editor {
    to_server: ChildStdin,
    from_server: BufReader<ChildStdout>,
    version: usize,
}

impl Editor {
    fn notify(&mut self, method: &str, params: Value) -> Result<()> {
        Ok(Message::from(Notification::new(method.into(), params)).write(&mut self.to_server)?)
    }

    fn receive(&mut self) -> Result<Message> {
        Ok(Message::read(&mut self.from_server)?.ok_or("the server has ended")?)
    }

    fn request(&mut self, method: &str, params: Value) -> Result<Value> {
        Message::from(Request::new(1.into(), method.into(), params)).write(&mut self.to_server)?;
        loop {
            if let Message::Response(response) = self.receive()? {
                return Ok(response.response_result.map_err(|refusal| refusal.message)?);
            }
        }
    }

    fn await_diagnostics(&mut self) -> Result<()> {
        loop {
            if let Message::Notification(told) = self.receive()?
                && told.params["version"] == self.version
            {
                let count = told.params["diagnostics"].as_array().map_or(0, Vec::len);
                return if count == 1 {
                    Ok(())
                } else {
                    Err(format!("wrong diagnostics: {}", told.params).into())
                };
            }
        }
    }

    fn change(&mut self, change: Value) -> Result<()> {
        self.version += 1;
        let document = json!({ "uri": URI, "version": self.version });
        self.notify("textDocument/didChange", json!({ "textDocument": document, "contentChanges": [change] }))
    }

    /// The median and the longest time from a keystroke to an answer, or else to the diagnostics.
    fn time(&mut self, request: Option<&str>) -> Result<String> {
        let (end, slip) =
            (json!({ "line": PLACE.0, "character": 999 }), json!({ "line": LINES - 2, "character": 9 }));
        let params = json!({
            "textDocument": { "uri": URI },
            "position": { "line": PLACE.0, "character": PLACE.1 },
            "range": { "start": slip, "end": slip },
            "newName": "LOUDNESS",
            "context": {},
        });
        let mut times = Vec::new();
        for _ in 0..KEYSTROKES {
            let start = Instant::now();
            self.change(json!({ "range": { "start": end, "end": end }, "text": " " }))?;
            if let Some(request) = request {
                let answer = self.request(&format!("textDocument/{request}"), params.clone())?;
                times.push(start.elapsed());
                if answer.is_null() || answer == json!([]) || answer["items"] == json!([]) {
                    return Err(format!("{request} had no answer").into());
                }
            }
            self.await_diagnostics()?;
            times.extend(request.is_none().then(|| start.elapsed()));
        }
        Ok(median_and_longest(times))
    }
}

fn median_and_longest(mut times: Vec<Duration>) -> String {
    times.sort();
    let [median, longest] = [KEYSTROKES / 2, KEYSTROKES - 1].map(|rank| times[rank].as_secs_f64() * 1000.0);
    format!("{median:.1} ({longest:.1})")
}

fn main() -> Result<()> {
    let beside = std::env::current_exe()?.with_file_name(format!("muvm{}", std::env::consts::EXE_SUFFIX));
    let (muvm, folder) = (std::env::args_os().nth(1).map_or(beside, PathBuf::from), tempfile::tempdir()?);
    let mut command =
        Command::new(muvm.canonicalize().map_err(|cause| format!("{}: {cause}", muvm.display()))?);
    let mut server =
        command.arg("lsp").current_dir(&folder).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    let (to_server, from_server) =
        server.stdin.take().zip(server.stdout.take()).ok_or("there are no pipes")?;
    let mut editor = Editor { to_server, from_server: BufReader::new(from_server), version: 0 };
    editor.request("initialize", json!({ "capabilities": {} }))?;
    editor.notify(
        "textDocument/didOpen",
        json!({ "textDocument": { "uri": URI, "version": 0, "text": "" } }),
    )?;

    println!("Milliseconds from a keystroke to the answer: the median of {KEYSTROKES}, and the longest.\n");
    println!("| answer | 20 instruments | 190 instruments |\n| --- | --- | --- |");
    for request in std::iter::once(None).chain(REQUESTS.map(Some)) {
        let mut row = format!("| {} |", request.unwrap_or("diagnostics"));
        for instruments in [20, 190] {
            editor.change(json!({ "text": piece(instruments) }))?;
            editor.await_diagnostics()?;
            row += &format!(" {} |", editor.time(request)?);
        }
        println!("{row}");
    }
    let mut row = "| diagnostics, with every instrument new |".to_owned();
    for instruments in [20, 190] {
        let mut times = Vec::new();
        for version in 0..KEYSTROKES {
            let (text, start) =
                (piece(instruments).replace("5000", &format!("5{version:03}.")), Instant::now());
            editor.change(json!({ "text": text }))?;
            editor.await_diagnostics()?;
            times.push(start.elapsed());
        }
        row += &format!(" {} |", median_and_longest(times));
    }
    println!("{row}");
    editor.request("shutdown", Value::Null)?;
    editor.notify("exit", Value::Null)?;
    Ok(server.wait().map(drop)?)
}
