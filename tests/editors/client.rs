//! A small editor, with a folder of its own, that talks to `muvm lsp`. In a text that it opens, `‸` marks the cursor.

use std::collections::HashMap;
use std::io::BufReader;
use std::path::PathBuf;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use lsp_server::{Message, Notification, Request, ResponseError};
use serde_json::{Value, json};

pub const MUVM: &str = env!("CARGO_BIN_EXE_muvm");
/// Only a server that hangs takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Editor {
    /// The folder lies two deep, so that the server's search above it meets no other test's files.
    outer: tempfile::TempDir,
    pub server: Child,
    pub input: ChildStdin,
    output: Receiver<Message>,
    pub greeting: Value,
    /// The open texts, and the diagnostics last published, by URI.
    texts: HashMap<String, String>,
    published: HashMap<String, Value>,
    version: i64,
    /// The parameters of a request at the last `‸`.
    pub cursor: Value,
}

/// The position, in UTF-16, of the end of a text.
pub fn end_of(text: &str) -> Value {
    let line = text.rsplit('\n').next().unwrap();
    json!({ "line": text.matches('\n').count(), "character": line.encode_utf16().count() })
}

fn offset(text: &str, position: &Value) -> usize {
    let mut offsets = (0..=text.len()).filter(|at| text.is_char_boundary(*at));
    offsets
        .find(|at| end_of(&text[..*at]) == *position)
        .unwrap_or_else(|| panic!("{position} is not in {text}"))
}

/// A text after the protocol's edits.
pub fn edited(text: &str, edits: &[Value]) -> String {
    let bytes = |edit: &Value| offset(text, &edit["range"]["start"])..offset(text, &edit["range"]["end"]);
    let (mut edits, mut result) = (edits.to_vec(), text.to_owned());
    edits.sort_by_key(|edit| bytes(edit).start);
    edits.iter().rev().for_each(|edit| result.replace_range(bytes(edit), edit["newText"].as_str().unwrap()));
    result
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap_or_else(|| panic!("{value} is not a list"))
}

impl Editor {
    pub fn with(files: &[(&str, &str)]) -> Editor {
        let capabilities =
            json!({ "textDocument": { "documentSymbol": { "hierarchicalDocumentSymbolSupport": true } } });
        Editor::able_to(capabilities, files)
    }

    pub fn able_to(capabilities: Value, files: &[(&str, &str)]) -> Editor {
        let mut editor = Editor::uninitialised();
        files.iter().for_each(|(name, text)| editor.write(name, text));
        editor.greeting =
            editor.request("initialize", json!({ "capabilities": capabilities, "rootUri": editor.uri("") }));
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn uninitialised() -> Editor {
        let (outer, mut command) = (tempfile::tempdir().unwrap(), Command::new(MUVM));
        command.args(["lsp", "--stdio"]).current_dir(&outer).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut server = command.spawn().unwrap();
        let (input, mut stdout) =
            (server.stdin.take().unwrap(), BufReader::new(server.stdout.take().unwrap()));
        let (sender, output) = channel();
        std::thread::spawn(move || {
            std::iter::from_fn(|| Message::read(&mut stdout).unwrap())
                .try_for_each(|one| sender.send(one).ok())
        });
        let (greeting, texts, published, cursor) = Default::default();
        let editor = Editor { outer, server, input, output, greeting, texts, published, version: 0, cursor };
        std::fs::create_dir_all(editor.path("")).unwrap();
        editor
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.outer.path().join("my").join("Études #1").join(name)
    }

    /// A name with a `:` is a URI already.
    pub fn uri(&self, name: &str) -> String {
        let path = self.path(name).to_str().unwrap().replace('\\', "/");
        let encode = |byte: u8| match byte.is_ascii_alphanumeric() || b"/:-._~".contains(&byte) {
            true => char::from(byte).to_string(),
            false => format!("%{byte:02X}"),
        };
        let path: String = path.trim_start_matches('/').bytes().map(encode).collect();
        if name.contains(':') { name.to_owned() } else { format!("file:///{path}") }
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), text).unwrap();
    }

    /// The open text, or else the file's.
    pub fn text(&self, name: &str) -> String {
        self.texts
            .get(&self.uri(name))
            .cloned()
            .unwrap_or_else(|| std::fs::read_to_string(self.path(name)).unwrap())
    }

    fn name(&self, uri: &str) -> String {
        uri.strip_prefix(&self.uri("")).unwrap_or(uri).to_owned()
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        Message::from(Notification::new(method.into(), params)).write(&mut self.input).unwrap();
    }

    fn receive(&mut self) -> Message {
        let message = self.output.recv_timeout(PATIENCE).expect("the server answers");
        if let Message::Notification(Notification { method, params }) = &message
            && method == "textDocument/publishDiagnostics"
        {
            self.published.insert(params["uri"].as_str().unwrap().into(), params.clone());
        }
        message
    }

    pub fn try_request(&mut self, method: &str, params: Value) -> Result<Value, ResponseError> {
        Message::from(Request::new(7.into(), method.into(), params)).write(&mut self.input).unwrap();
        loop {
            if let Message::Response(response) = self.receive() {
                return response.response_result;
            }
        }
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.try_request(method, params).unwrap_or_else(|refusal| panic!("{method}: {refusal:?}"))
    }

    /// Asks about the cursor's place.
    pub fn ask(&mut self, question: &str) -> Value {
        self.request(&format!("textDocument/{question}"), self.cursor.clone())
    }

    /// Opens a text, or replaces an open one, and waits for its diagnostics.
    pub fn open(&mut self, name: &str, marked: &str) -> &mut Editor {
        let (uri, text) = (self.uri(name), marked.replace('‸', ""));
        if let Some((before, _)) = marked.split_once('‸') {
            self.cursor = json!({ "textDocument": { "uri": uri }, "position": end_of(before) });
        }
        if self.texts.insert(uri.clone(), text.clone()).is_some() {
            return self.change(name, json!([{ "text": text }]));
        }
        self.version += 1;
        let language = name.rsplit_once('.').map_or("muscmp", |(_, ending)| ending);
        let document = json!({ "uri": uri, "version": self.version, "languageId": language, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
        self.settle(&uri)
    }

    pub fn change(&mut self, name: &str, changes: Value) -> &mut Editor {
        self.version += 1;
        let document = json!({ "uri": self.uri(name), "version": self.version });
        self.notify("textDocument/didChange", json!({ "textDocument": document, "contentChanges": changes }));
        self.settle(&self.uri(name))
    }

    pub fn close(&mut self, name: &str) {
        self.texts.remove(&self.uri(name));
        self.notify("textDocument/didClose", json!({ "textDocument": { "uri": self.uri(name) } }));
    }

    fn settle(&mut self, uri: &str) -> &mut Editor {
        while self.published.get(uri).is_none_or(|published| published["version"] != self.version) {
            self.receive();
        }
        // Other files' diagnostics come before the answer to any request.
        self.try_request("nothing", Value::Null).unwrap_err();
        self
    }

    pub fn diagnostics(&self, name: &str) -> Vec<Value> {
        self.published
            .get(&self.uri(name))
            .map_or(Vec::new(), |published| list(&published["diagnostics"]).to_vec())
    }

    /// The text in a range of a file.
    pub fn under(&self, name: &str, range: &Value) -> String {
        let text = self.text(name);
        text[offset(&text, &range["start"])..offset(&text, &range["end"])].to_owned()
    }

    /// Each diagnostic of a file as `LINE TEXT: MESSAGE`, with lines from 1 and without its cure.
    pub fn faults(&self, name: &str) -> Vec<String> {
        let show = |one: &Value| {
            let (line, message) =
                (one["range"]["start"]["line"].as_u64().unwrap(), one["message"].as_str().unwrap());
            format!("{} {}: {}", line + 1, self.under(name, &one["range"]), message.lines().next().unwrap())
        };
        self.diagnostics(name).iter().map(show).collect()
    }

    /// Each location as `FILE:LINE TEXT`.
    pub fn places(&self, locations: &Value) -> Vec<String> {
        let show = |one: &Value| {
            let (name, line) =
                (self.name(one["uri"].as_str().unwrap()), one["range"]["start"]["line"].as_u64().unwrap());
            format!("{name}:{} {}", line + 1, self.under(&name, &one["range"]))
        };
        list(locations).iter().map(show).collect()
    }

    /// Opens each file of a workspace edit with its changes made.
    pub fn apply(&mut self, edit: &Value) {
        for (uri, edits) in edit["changes"].as_object().unwrap() {
            let name = self.name(uri);
            self.open(&name, &edited(&self.text(&name), list(edits)));
        }
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}
