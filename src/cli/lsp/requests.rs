//! Puts each request to the analyser, and its answer into the protocol's form.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use lsp_server::ErrorCode;
use muvm::Severity;
use muvm::internal::analysis::{
    Analyser, Completions, Cursor, Edit, Finding, Kind, QuickFix, Signature, Symbol, TextRange,
};
use serde::Deserialize;
use serde_json::{Value, json};

use super::capabilities::Client;
use super::documents::Documents;
use super::markup;
use super::positions::{Encoding, Position, Range};

/// Why a request has no result.
pub struct Refusal(pub ErrorCode, pub String);

pub type Answer = Result<Value, Refusal>;

impl From<serde_json::Error> for Refusal {
    fn from(cause: serde_json::Error) -> Refusal {
        Refusal(ErrorCode::InvalidParams, cause.to_string())
    }
}

pub fn text_at<'a>(params: &'a Value, pointer: &str) -> Result<&'a str, Refusal> {
    let missing = || Refusal(ErrorCode::InvalidParams, format!("{pointer} is missing, or is not a string"));
    params.pointer(pointer).and_then(Value::as_str).ok_or_else(missing)
}

/// The protocol's numbers for a kind: its `CompletionItemKind` and its `SymbolKind`.
fn numbers(kind: Kind) -> (u8, u8) {
    match kind {
        Kind::Variable | Kind::Parameter => (6, 13),
        Kind::Array => (6, 18),
        Kind::Field => (5, 8),
        Kind::Function | Kind::Generator | Kind::Macro => (3, 12),
        Kind::Instrument => (7, 5),
        Kind::Keyword => (14, 20),
        Kind::Sign => (24, 25),
        Kind::PlayBlock => (9, 3),
    }
}

pub struct Answerer<'a> {
    pub analyser: &'a mut Analyser,
    pub documents: &'a Documents,
    pub client: &'a Client,
}

impl Answerer<'_> {
    pub fn answer(&mut self, method: &str, params: &Value) -> Answer {
        let refused = |reason| Refusal(ErrorCode::RequestFailed, reason);
        let place = self.cursor(params);
        let cursor = match &place {
            Ok((path, offset)) => Ok(Cursor { path, offset: *offset }),
            Err(Refusal(code, reason)) => Err(Refusal(*code, reason.clone())),
        };
        Ok(match method {
            "textDocument/hover" => json!(self.analyser.hover(cursor?).map(|(range, description)| {
                let contents = markup::content(&description, true, self.client.has_markdown_hover);
                json!({ "contents": contents, "range": self.range(&range) })
            })),
            "textDocument/completion" => {
                const BY_CHARACTER: u8 = 2;
                let completions =
                    self.analyser.completions(cursor?, params["context"]["triggerKind"] == BY_CHARACTER);
                json!({ "isIncomplete": false, "items": completions.map_or(Vec::new(), |all| self.completions(all)) })
            }
            "textDocument/signatureHelp" => {
                json!(self.analyser.signature(cursor?).map(|found| self.signature(found)))
            }
            "textDocument/definition" => {
                let definitions = self.analyser.definitions(cursor?);
                definitions.iter().map(|range| self.location(range)).collect()
            }
            "textDocument/references" => {
                let references =
                    self.analyser.references(cursor?, params["context"]["includeDeclaration"] != false);
                references.iter().map(|range| self.location(range)).collect()
            }
            "textDocument/documentHighlight" => self
                .analyser
                .highlights(cursor?)
                .iter()
                .map(|range| json!({ "range": self.range(range) }))
                .collect(),
            "textDocument/prepareRename" => {
                let name = self.analyser.renamable(cursor?).map_err(refused)?;
                json!({ "range": self.range(&name), "placeholder": name.file.text[name.bytes.clone()] })
            }
            "textDocument/rename" => {
                let edits = self.analyser.rename(cursor?, text_at(params, "/newName")?).map_err(refused)?;
                self.workspace_edit(&edits)
            }
            "textDocument/codeAction" => {
                let (path, range) = (self.path(params)?, Range::deserialize(&params["range"])?);
                let bytes = self.with_text(&path, |text| self.client.encoding.bytes(text, range));
                let only = params["context"]["only"].as_array();
                let is_wanted =
                    only.is_none_or(|kinds| kinds.iter().any(|kind| kind == "quickfix" || kind == ""));
                let fixes = if is_wanted { self.analyser.quick_fixes(&path, bytes) } else { Vec::new() };
                fixes.iter().map(|fix| self.code_action(fix)).collect()
            }
            "textDocument/documentSymbol" => {
                let symbols = self.analyser.symbols(&self.path(params)?);
                match self.client.has_nested_symbols {
                    true => symbols.iter().map(|symbol| self.nested_symbol(symbol)).collect(),
                    false => symbols.iter().flat_map(|symbol| self.flat_symbols(symbol, None)).collect(),
                }
            }
            "workspace/symbol" => {
                let query = text_at(params, "/query")?.to_lowercase();
                let symbols = self.analyser.all_symbols().into_iter().filter(|symbol| {
                    let mut letters = symbol.name.chars().flat_map(char::to_lowercase);
                    symbol.kind != Kind::PlayBlock
                        && query.chars().all(|wanted| letters.any(|letter| letter == wanted))
                });
                symbols.map(|symbol| self.flat_symbol(&symbol, None)).collect()
            }
            _ => return Err(Refusal(ErrorCode::MethodNotFound, format!("{method} is not supported"))),
        })
    }

    /// The diagnostics of every file that has any, by URI.
    pub fn diagnostics(&mut self) -> BTreeMap<String, Vec<Value>> {
        let mut all: BTreeMap<String, Vec<Value>> = BTreeMap::new();
        for finding in self.analyser.findings() {
            all.entry(self.documents.uri(&finding.range.path)).or_default().push(self.diagnostic(&finding));
        }
        all
    }

    fn path(&self, params: &Value) -> Result<PathBuf, Refusal> {
        Ok(self.documents.path(text_at(params, "/textDocument/uri")?))
    }

    fn with_text<T>(&self, path: &Path, read: impl FnOnce(&str) -> T) -> T {
        match self.documents.open.get(path) {
            Some(document) => read(&document.text),
            None => read(&Analyser::saved_text(path).unwrap_or_default()),
        }
    }

    fn cursor(&self, params: &Value) -> Result<(PathBuf, usize), Refusal> {
        let (path, position) = (self.path(params)?, Position::deserialize(&params["position"])?);
        let offset = self.with_text(&path, |text| self.client.encoding.offset(text, position));
        Ok((path, offset))
    }

    fn range(&self, range: &TextRange) -> Range {
        self.client.encoding.range(range)
    }

    fn location(&self, range: &TextRange) -> Value {
        json!({ "uri": self.documents.uri(&range.path), "range": self.range(range) })
    }

    fn diagnostic(&self, Finding { range, severity, message, help, related }: &Finding) -> Value {
        let related = related
            .iter()
            .map(|(range, label)| json!({ "location": self.location(range), "message": label }));
        json!({
            "range": self.range(range),
            "severity": if *severity == Severity::Error { 1 } else { 2 },
            "source": "muvm",
            "message": help.as_ref().map_or(message.clone(), |help| format!("{message}\nhelp: {help}")),
            "relatedInformation": Value::from_iter(related),
        })
    }

    fn workspace_edit(&self, edits: &[Edit]) -> Value {
        let mut changes: BTreeMap<String, Vec<Value>> = BTreeMap::new();
        for (range, text) in edits {
            let has_crlf = self.documents.open.get(&range.path).is_some_and(|document| document.has_crlf);
            let text = if has_crlf { text.replace('\n', "\r\n") } else { text.clone() };
            let edit = json!({ "range": self.range(range), "newText": text });
            changes.entry(self.documents.uri(&range.path)).or_default().push(edit);
        }
        json!({ "changes": changes })
    }

    fn code_action(&self, fix: &QuickFix) -> Value {
        json!({
            "title": fix.title,
            "kind": "quickfix",
            "diagnostics": [self.diagnostic(&fix.cures)],
            "isPreferred": fix.is_preferred,
            "edit": self.workspace_edit(&fix.edits),
        })
    }

    fn completions(&self, Completions { typed, items }: Completions) -> Vec<Value> {
        let range = json!(self.range(&typed));
        let items = items.iter().enumerate().map(|(rank, item)| {
            json!({
                "label": item.label,
                "kind": numbers(item.kind).0,
                "detail": item.description.code.lines().next().unwrap_or(""),
                "documentation": markup::content(&item.description, false, self.client.has_markdown_completion),
                "sortText": format!("{rank:06}"),
                "filterText": item.filter,
                "textEdit": { "range": range, "newText": item.text },
            })
        });
        items.collect()
    }

    fn signature(&self, Signature { description, parameters, active }: Signature) -> Value {
        let code = &description.code;
        // Offsets in a label count UTF-16, whatever encoding has been agreed for positions.
        let offset = |at: usize| Encoding::Utf16.columns(&code[..at]);
        let parameters = parameters.into_iter().map(|bytes| match self.client.has_parameter_offsets {
            true => json!({ "label": [offset(bytes.start), offset(bytes.end)] }),
            false => json!({ "label": code[bytes] }),
        });
        let signature = json!({
            "label": code,
            "documentation": markup::content(&description, false, self.client.has_markdown_signatures),
            "parameters": Value::from_iter(parameters),
        });
        json!({ "signatures": [signature], "activeSignature": 0, "activeParameter": active })
    }

    fn nested_symbol(&self, symbol: &Symbol) -> Value {
        json!({
            "name": symbol.name,
            "detail": symbol.detail,
            "kind": numbers(symbol.kind).1,
            "range": self.range(&symbol.range),
            "selectionRange": self.range(&symbol.name_range),
            "children": Value::from_iter(symbol.children.iter().map(|child| self.nested_symbol(child))),
        })
    }

    fn flat_symbol(&self, symbol: &Symbol, container: Option<&str>) -> Value {
        let mut flat = json!({ "name": symbol.name, "kind": numbers(symbol.kind).1, "location": self.location(&symbol.range) });
        container.into_iter().for_each(|name| flat["containerName"] = name.into());
        flat
    }

    fn flat_symbols(&self, symbol: &Symbol, container: Option<&str>) -> Vec<Value> {
        let children = symbol.children.iter().flat_map(|child| self.flat_symbols(child, Some(&symbol.name)));
        std::iter::once(self.flat_symbol(symbol, container)).chain(children).collect()
    }
}
