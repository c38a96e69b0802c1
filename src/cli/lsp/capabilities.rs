//! What the editor and the server tell each other that they can do.

use serde_json::{Value, json};

use super::positions::Encoding;

/// What the editor can do. An editor that says nothing gets the oldest forms.
#[derive(Default)]
pub struct Client {
    pub encoding: Encoding,
    pub has_markdown_hover: bool,
    pub has_markdown_completion: bool,
    pub has_markdown_signatures: bool,
    pub has_parameter_offsets: bool,
    pub has_nested_symbols: bool,
    pub can_watch_files: bool,
    can_prepare_rename: bool,
}

impl Client {
    pub fn new(capabilities: &Value) -> Client {
        let list = |pointer| capabilities.pointer(pointer).and_then(Value::as_array).into_iter().flatten();
        let has = |pointer| capabilities.pointer(pointer) == Some(&Value::Bool(true));
        let has_markdown = |pointer| list(pointer).any(|format| format == "markdown");
        let encoding = list("/general/positionEncodings").find_map(|name| Encoding::named(name.as_str()?));
        Client {
            encoding: encoding.unwrap_or_default(),
            has_markdown_hover: has_markdown("/textDocument/hover/contentFormat"),
            has_markdown_completion: has_markdown(
                "/textDocument/completion/completionItem/documentationFormat",
            ),
            has_markdown_signatures: has_markdown(
                "/textDocument/signatureHelp/signatureInformation/documentationFormat",
            ),
            has_parameter_offsets: has(
                "/textDocument/signatureHelp/signatureInformation/parameterInformation/labelOffsetSupport",
            ),
            has_nested_symbols: has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
            can_watch_files: has("/workspace/didChangeWatchedFiles/dynamicRegistration"),
            can_prepare_rename: has("/textDocument/rename/prepareSupport"),
        }
    }

    /// The answer to `initialize`.
    pub fn greeting(&self) -> Value {
        const INCREMENTAL: u8 = 2;
        json!({
            "serverInfo": { "name": "muvm", "version": env!("CARGO_PKG_VERSION") },
            "capabilities": {
                "positionEncoding": self.encoding.name(),
                "textDocumentSync": { "openClose": true, "change": INCREMENTAL, "save": { "includeText": false } },
                "hoverProvider": true,
                "completionProvider": { "triggerCharacters": [":", "-"] },
                "signatureHelpProvider": { "triggerCharacters": ["(", ","], "retriggerCharacters": [" "] },
                "definitionProvider": true,
                "referencesProvider": true,
                "documentHighlightProvider": true,
                "renameProvider": if self.can_prepare_rename { json!({ "prepareProvider": true }) } else { json!(true) },
                "documentSymbolProvider": true,
                "workspaceSymbolProvider": true,
                "codeActionProvider": { "codeActionKinds": ["quickfix"] },
                "workspace": { "workspaceFolders": { "supported": true, "changeNotifications": true } },
            },
        })
    }
}
