// Starts `muvm lsp` for Visual Studio Code.

const vscode = require("vscode");

const LANGUAGES = ["muscmp", "mus", "muscil", "gier"];

let client;

async function start() {
  let LanguageClient;
  try {
    ({ LanguageClient } = require("vscode-languageclient/node"));
  } catch {
    // The folder was copied without `npm install`, for its colouring alone.
    return;
  }
  const command = vscode.workspace.getConfiguration("muvm").get("path") || "muvm";
  // Other schemes hold old versions of files, as in a comparison, and those need no diagnostics.
  const documentSelector = LANGUAGES.flatMap((language) => ["file", "untitled"].map((scheme) => ({ language, scheme })));
  client = new LanguageClient("muvm", "muvm", { command, args: ["lsp"] }, { documentSelector });
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage("muvm could not be started. Install it, or give its path in the setting muvm.path.");
  }
}

async function stop() {
  if (client?.isRunning()) {
    await client.stop();
  }
}

exports.activate = (context) => {
  const restart = (change) => change.affectsConfiguration("muvm.path") && stop().then(start);
  context.subscriptions.push(vscode.workspace.onDidChangeConfiguration(restart));
  return start();
};

exports.deactivate = stop;
