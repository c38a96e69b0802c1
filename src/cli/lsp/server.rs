//! The server's life, the editor's notifications, and the diagnostics that follow from them.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use muvm::internal::analysis::Analyser;
use serde::Deserialize;
use serde_json::{Value, json};

use super::capabilities::Client;
use super::documents::{Change, Document, Documents};
use super::requests::{Answer, Answerer, Refusal, text_at};
use super::uri;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum State {
    #[default]
    Starting,
    Running,
    ShutDown,
}

#[derive(Default)]
pub struct Server {
    pub state: State,
    /// The messages that wait to be sent.
    pub outgoing: Vec<Message>,
    client: Client,
    documents: Documents,
    analyser: Analyser,
    /// Whether anything has changed since diagnostics were last published.
    is_stale: bool,
    /// The texts that have changed since then. Each gets its diagnostics again, even if they are the same.
    changed: BTreeSet<PathBuf>,
    /// The diagnostics that the editor is showing, by URI.
    published: BTreeMap<String, Vec<Value>>,
}

fn folders_in(list: &Value) -> impl Iterator<Item = PathBuf> {
    list.as_array().into_iter().flatten().filter_map(|folder| uri::to_path(folder["uri"].as_str()?))
}

impl Server {
    pub fn receive(&mut self, message: Message) {
        match message {
            Message::Request(Request { id, method, params }) => {
                let response = match self.guarded(|server| server.request(&method, &params)) {
                    Ok(result) => Response::new_ok(id, result),
                    Err(Refusal(code, reason)) => Response::new_err(id, code as i32, reason),
                };
                self.outgoing.push(response.into());
            }
            Message::Notification(Notification { method, params }) if self.state == State::Running => {
                if let Err(Refusal(_, reason)) = self.guarded(|server| server.notification(&method, &params))
                {
                    self.log(&format!("{method} was ignored: {reason}"));
                }
            }
            _ => {}
        }
    }

    /// A fault of ours costs one answer, and not the editor's whole session.
    fn guarded<T>(&mut self, work: impl FnOnce(&mut Server) -> Result<T, Refusal>) -> Result<T, Refusal> {
        let failure = |_| Err(Refusal(ErrorCode::InternalError, "muvm has a fault of its own here".into()));
        catch_unwind(AssertUnwindSafe(|| work(self))).unwrap_or_else(failure)
    }

    fn notify(&mut self, method: &str, params: Value) {
        self.outgoing.push(Notification::new(method.into(), params).into());
    }

    pub fn log(&mut self, message: &str) {
        const ERROR: u8 = 1;
        let message: String = message.chars().take(500).collect();
        self.notify("window/logMessage", json!({ "type": ERROR, "message": message }));
    }

    fn answerer(&mut self) -> Answerer<'_> {
        Answerer { analyser: &mut self.analyser, documents: &self.documents, client: &self.client }
    }

    fn request(&mut self, method: &str, params: &Value) -> Answer {
        match (self.state, method) {
            (State::Starting, "initialize") => {
                (self.state, self.client) = (State::Running, Client::new(&params["capabilities"]));
                let mut folders = Vec::from_iter(folders_in(&params["workspaceFolders"]));
                if folders.is_empty() {
                    let root = params["rootUri"].as_str().and_then(uri::to_path);
                    folders.extend(root.or(params["rootPath"].as_str().map(PathBuf::from)));
                }
                self.set_folders(folders);
                Ok(self.client.greeting())
            }
            (State::Starting, _) => {
                Err(Refusal(ErrorCode::ServerNotInitialized, "initialize comes first".into()))
            }
            (State::ShutDown, _) => {
                Err(Refusal(ErrorCode::InvalidRequest, "the server has been shut down".into()))
            }
            (_, "initialize") => Err(Refusal(ErrorCode::InvalidRequest, "initialize comes only once".into())),
            (_, "shutdown") => {
                self.publish_diagnostics();
                self.state = State::ShutDown;
                Ok(Value::Null)
            }
            _ => self.answerer().answer(method, params),
        }
    }

    fn set_folders(&mut self, folders: Vec<PathBuf>) {
        self.analyser.set_folders(folders.clone());
        self.documents.folders = folders;
    }

    fn notification(&mut self, method: &str, params: &Value) -> Result<(), Refusal> {
        match method {
            "initialized" if self.client.can_watch_files => {
                let watchers = json!({ "watchers": [{ "globPattern": "**/*.{muscmp,mus,MUS}" }] });
                let watch = json!({ "id": "sources", "method": "workspace/didChangeWatchedFiles", "registerOptions": watchers });
                let params = json!({ "registrations": [watch] });
                self.outgoing.push(Request::new(1.into(), "client/registerCapability".into(), params).into());
            }
            "textDocument/didOpen" => {
                let (uri, text) =
                    (text_at(params, "/textDocument/uri")?, text_at(params, "/textDocument/text")?);
                let language =
                    params["textDocument"]["languageId"].as_str().and_then(|name| name.parse().ok());
                let document = Document {
                    uri: uri.into(),
                    language,
                    version: None,
                    text: String::new(),
                    has_crlf: false,
                };
                self.documents.open.insert(self.documents.path(uri), document);
                self.change(params, &[Change { range: None, text: text.into() }])?;
            }
            "textDocument/didChange" => self.change(params, &Vec::deserialize(&params["contentChanges"])?)?,
            "textDocument/didClose" => {
                let path = self.documents.path(text_at(params, "/textDocument/uri")?);
                self.documents.open.remove(&path);
                self.analyser.close(&path);
            }
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => self.analyser.files_changed(),
            "workspace/didChangeWorkspaceFolders" => {
                let removed = Vec::from_iter(folders_in(&params["event"]["removed"]));
                let kept = self.documents.folders.iter().filter(|folder| !removed.contains(folder)).cloned();
                self.set_folders(kept.chain(folders_in(&params["event"]["added"])).collect());
            }
            _ => return Ok(()),
        }
        self.is_stale = true;
        Ok(())
    }

    fn change(&mut self, params: &Value, changes: &[Change]) -> Result<(), Refusal> {
        let uri = text_at(params, "/textDocument/uri")?;
        let path = self.documents.path(uri);
        let not_open = || Refusal(ErrorCode::InvalidParams, format!("{uri} is not open"));
        let document = self.documents.open.get_mut(&path).ok_or_else(not_open)?;
        changes.iter().for_each(|change| document.apply(change, self.client.encoding));
        document.version = params["textDocument"]["version"].as_i64();
        self.analyser.set_text(&path, document.language, &document.text);
        self.changed.insert(path);
        Ok(())
    }

    pub fn has_stale_diagnostics(&self) -> bool {
        self.is_stale
    }

    pub fn publish_diagnostics(&mut self) {
        if !std::mem::take(&mut self.is_stale) {
            return;
        }
        let mut current = match self.guarded(|server| Ok(server.answerer().diagnostics())) {
            Ok(current) => current,
            Err(Refusal(_, reason)) => return self.log(&reason),
        };
        let changed = std::mem::take(&mut self.changed).into_iter().map(|path| self.documents.uri(&path));
        let changed: BTreeSet<String> = changed.collect();
        changed.iter().for_each(|uri| _ = current.entry(uri.clone()).or_default());
        let before = std::mem::take(&mut self.published);
        // Clearing comes first, because an editor may take two spellings of a URI for one file.
        for uri in before.keys().filter(|uri| !current.contains_key(*uri)) {
            self.publish(uri, &[]);
        }
        for (uri, diagnostics) in &current {
            if changed.contains(uri) || before.get(uri) != Some(diagnostics) {
                self.publish(uri, diagnostics);
            }
        }
        current.retain(|_, diagnostics| !diagnostics.is_empty());
        self.published = current;
    }

    fn publish(&mut self, uri: &str, diagnostics: &[Value]) {
        let mut params = json!({ "uri": uri, "diagnostics": diagnostics });
        if let Some(version) =
            self.documents.open.get(&self.documents.path(uri)).and_then(|document| document.version)
        {
            params["version"] = version.into();
        }
        self.notify("textDocument/publishDiagnostics", params);
    }
}
