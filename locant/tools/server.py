"""The Language Server Protocol's messages, to and from the project, its symbols and the formatter."""

from pathlib import Path
from urllib.parse import quote

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from locant.lang.diagnostics import Diagnostic, ModelError, SourceText, Span
from locant.tools.cursor import Cursor
from locant.tools.formatter import formatted
from locant.tools.lifecycle import StrictProtocol
from locant.tools.positions import PositionMap
from locant.tools.project import Project, path_of
from locant.tools.suggestions import suggestions
from locant.tools.symbols import Symbol, symbol_at

_SEVERITIES = {
    "error": lsp.DiagnosticSeverity.Error,
    "warning": lsp.DiagnosticSeverity.Warning,
    "note": lsp.DiagnosticSeverity.Information,
}


class Server(LanguageServer):
    protocol: StrictProtocol

    def __init__(self, version: str) -> None:
        # Whole texts, since pygls applies a partial change by Python's idea of a line, which is not the protocol's.
        whole = lsp.TextDocumentSyncKind.Full
        super().__init__("locant", version, text_document_sync_kind=whole, protocol_cls=StrictProtocol)
        self.project = Project()
        self.paths: dict[str, Path] = {}
        """Of the open documents, by their URIs."""

    def path(self, uri: str) -> Path:
        """A buffer that was never saved counts as a file in the workspace's folder."""
        return Path(to_fs_path(uri) or Path(self.workspace.root_path or ".", quote(uri, safe=""))).absolute()

    def positions(self, source: SourceText) -> PositionMap:
        return PositionMap(
            source, self.project.lines_as_written(source), self.workspace.position_codec.client_num_units
        )

    def range(self, span: Span) -> lsp.Range:
        return self.positions(span.source).range(span.start, span.end)

    def location(self, span: Span) -> lsp.Location:
        path = path_of(span.source).resolve()
        uri = next((uri for uri, opened in self.paths.items() if opened.resolve() == path), path.as_uri())
        return lsp.Location(uri, self.range(span))

    def place(self, params: lsp.HoverParams | lsp.DefinitionParams | lsp.CompletionParams) -> tuple[SourceText, int]:
        source = self.project.source(self.path(params.text_document.uri))
        return source, self.positions(source).offset(params.position)

    def publish(self, changed: Path | None) -> None:
        """For every open document that is or uses the changed file, or with none for all."""
        for uri, path in self.paths.items():
            if changed in (None, path) or (changed and self.project.uses(path, changed)):
                found = list(map(self._diagnostic, self.project.diagnostics(path)))
                version = self.workspace.get_text_document(uri).version
                self.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, found, version))

    def _diagnostic(self, diagnostic: Diagnostic) -> lsp.Diagnostic:
        assert diagnostic.span is not None
        notes = [lsp.DiagnosticRelatedInformation(self.location(span), label) for span, label in diagnostic.notes]
        return lsp.Diagnostic(
            range=self.range(diagnostic.span),
            message=diagnostic.message + (f"\nhelp: {diagnostic.help}" if diagnostic.help else ""),
            severity=_SEVERITIES[diagnostic.severity],
            source="locant",
            related_information=notes or None,
        )


def _initialize(ls: Server, params: lsp.InitializeParams) -> None:
    ls.protocol.is_initialized = True


def _edited(ls: Server, params: lsp.DidOpenTextDocumentParams | lsp.DidChangeTextDocumentParams) -> None:
    uri = params.text_document.uri
    is_new = uri not in ls.paths
    path = ls.paths[uri] = ls.path(uri)
    ls.project.edit(path, ls.workspace.get_text_document(uri).source)
    # A new file may be the one that another was missing.
    ls.publish(None if is_new else path)


def _closed(ls: Server, params: lsp.DidCloseTextDocumentParams) -> None:
    if (path := ls.paths.pop(params.text_document.uri, None)) is not None:
        ls.project.close(path)
        ls.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(params.text_document.uri, []))
        ls.publish(path)


def _changed_on_disk(ls: Server, params: object) -> None:
    ls.publish(None)


def _description(symbol: Symbol) -> lsp.MarkupContent:
    code = f"```locant\n{symbol.code}\n```\n\n" if symbol.code else ""
    return lsp.MarkupContent(lsp.MarkupKind.Markdown, (code + symbol.meaning).rstrip())


def _hover(ls: Server, params: lsp.HoverParams) -> lsp.Hover | None:
    cursor = Cursor(*ls.place(params))
    symbol = symbol_at(ls.project, cursor)
    return lsp.Hover(_description(symbol), ls.range(cursor.span(cursor.token))) if symbol and cursor.token else None


def _definition(ls: Server, params: lsp.DefinitionParams) -> lsp.Location | None:
    symbol = symbol_at(ls.project, Cursor(*ls.place(params)))
    return ls.location(symbol.declared_at) if symbol and symbol.declared_at else None


def _completion(ls: Server, params: lsp.CompletionParams) -> lsp.CompletionList:
    source, offset = ls.place(params)
    positions = ls.positions(source)
    items = [
        lsp.CompletionItem(
            label=symbol.name.removesuffix(" = "),
            kind=lsp.CompletionItemKind[symbol.kind],
            documentation=_description(symbol) if symbol.code or symbol.meaning else None,
            sort_text=f"{rank:05}",
            # A column such as `head count` replaces the dot too, so the editor matches it with the dot.
            filter_text=f".{symbol.name}" if symbol.kind == "Field" and text != symbol.name else None,
            text_edit=lsp.TextEdit(positions.range(start, offset), text),
        )
        for rank, (symbol, text, start) in enumerate(suggestions(ls.project, source, offset))
    ]
    return lsp.CompletionList(is_incomplete=False, items=items)


def _formatting(ls: Server, params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit] | None:
    uri = params.text_document.uri
    before, source = ls.workspace.get_text_document(uri).source, ls.project.source(ls.path(uri))
    try:
        after = formatted(before, source.name)
    except ModelError:
        return None
    return [] if after == before else [lsp.TextEdit(ls.range(Span(source, 0, len(source.text))), after)]


def create_server(version: str) -> Server:
    server = Server(version)
    server.feature(lsp.INITIALIZE)(_initialize)
    server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)(_edited)
    server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)(_edited)
    server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)(_closed)
    server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)(_changed_on_disk)
    server.feature(lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES)(_changed_on_disk)
    server.feature(lsp.TEXT_DOCUMENT_HOVER)(_hover)
    server.feature(lsp.TEXT_DOCUMENT_DEFINITION)(_definition)
    server.feature(lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionOptions(trigger_characters=["."]))(_completion)
    server.feature(lsp.TEXT_DOCUMENT_FORMATTING)(_formatting)
    return server
