const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const server = { command: workspace.getConfiguration("entail").get("path"), args: ["lsp"] };
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "entail" }));
  client = new LanguageClient("entail", "Entail", server, { documentSelector });
  return client.start();
};

exports.deactivate = () => client?.stop();
