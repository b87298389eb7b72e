// Starts `locant lsp` for .loc files. The colours need no server.

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = async (context) => {
  const command = vscode.workspace.getConfiguration("locant").get("path");
  // Models and their data may change outside the editor.
  const watcher = vscode.workspace.createFileSystemWatcher("**/*.{loc,csv,tsv,txt,xlsx,parquet,geojson,gpkg,shp}");
  context.subscriptions.push(watcher);
  client = new LanguageClient(
    "locant",
    "Locant",
    { command, args: ["lsp"] },
    {
      documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "locant" })),
      synchronize: { fileEvents: watcher },
    },
  );
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage(
      `Could not start "${command} lsp". Install Locant with its extra "lsp", or set "locant.path".`,
    );
  }
};

exports.deactivate = () => (client?.isRunning() ? client.stop() : undefined);
