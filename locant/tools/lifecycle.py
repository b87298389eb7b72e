"""Which messages a language server may answer, and when. pygls leaves most of these rules to its user."""

from typing import Any

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException
from pygls.protocol import LanguageServerProtocol


class StrictProtocol(LanguageServerProtocol):
    is_initialized = False
    exit_status = 0

    def handle_message(self, message: Any) -> None:
        method = getattr(message, "method", None)
        if method == lsp.EXIT:
            self.exit_status = 0 if self._shutdown else 1
        if method in (None, lsp.EXIT) or not (refusal := self._refusal(method)):
            super().handle_message(message)
        elif hasattr(message, "id"):  # a notification is dropped
            self._send_response(message.id, None, refusal)

    def _refusal(self, method: str) -> lsp.ResponseError | None:
        if self._shutdown:
            return lsp.ResponseError(lsp.ErrorCodes.InvalidRequest, "the server has been shut down")
        if self.is_initialized and method == lsp.INITIALIZE:
            return lsp.ResponseError(lsp.ErrorCodes.InvalidRequest, "the server is already initialized")
        if not self.is_initialized and method != lsp.INITIALIZE:
            return lsp.ResponseError(lsp.ErrorCodes.ServerNotInitialized, "`initialize` must come first")
        return None

    def structure_message(self, data: dict[str, Any]) -> Any:
        """A request with the wrong parameters is answered too."""
        if "jsonrpc" in data and "method" in data and self.get_message_type(data["method"]) is None:
            data = {"params": None} | data  # pygls demands them of a method that it does not know
        try:
            return super().structure_message(data)
        except JsonRpcException as error:
            if "id" in data and "method" in data:
                self._send_response(data["id"], None, self._refusal(data["method"]) or error.to_response_error())
            raise
