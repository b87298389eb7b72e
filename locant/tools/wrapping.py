"""Lays a statement out on lines: whole if it fits, else cut at its loosest joints, else opened at its brackets."""

from itertools import accumulate, pairwise

from locant.tools.spacing import Break, Comment, Piece
from locant.tools.tokens import outermost, partners

WIDTH, INDENT, COMMENT_COLUMN = 100, 4, 32


class Page:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self._ends_in_comment = False

    @property
    def indent(self) -> int:
        return len(self.lines[-1]) - len(self.lines[-1].lstrip(" "))

    def start_line(self, indent: int) -> None:
        self.lines.append(" " * indent)
        self._ends_in_comment = False

    def write(self, text: str, is_spaced: bool = False) -> None:
        self.lines[-1] += " " * (is_spaced and self.indent < len(self.lines[-1])) + text

    def comment(self, comment: Comment, indent: int) -> None:
        if comment.is_alone or self._ends_in_comment:
            self.start_line(indent)
        else:
            self.lines[-1] = f"{self.lines[-1]}  ".ljust(COMMENT_COLUMN)
        self.write(comment.text)
        self._ends_in_comment = True


class Wrapper:
    def __init__(self, page: Page, pieces: list[Piece]) -> None:
        self._page, self._pieces = page, pieces
        self._partner = partners([piece.text for piece in pieces])
        self._widths = [0, *accumulate(len(piece.text) + piece.is_spaced for piece in pieces)]
        self._commented = [0, *accumulate(bool(piece.comments) for piece in pieces)]
        self._line_started_for = 0

    def write(self, indent: int) -> None:
        self._page.start_line(indent)
        self._stretch(range(len(self._pieces) - 1), indent + INDENT)
        for comment in self._pieces[-1].comments:
            self._page.comment(comment, indent + INDENT)

    def _fits(self, stretch: range, column: int | None = None) -> bool:
        """On the current line, or on a new one from this column."""
        width = self._widths[stretch.stop] - self._widths[stretch.start]
        if column is not None or self._line_started_for == stretch.start:
            width -= self._pieces[stretch.start].is_spaced
        has_comments = self._commented[stretch.stop] > self._commented[stretch.start + 1]
        return not has_comments and width + (len(self._page.lines[-1]) if column is None else column) <= WIDTH

    def _new_line(self, at: int, indent: int, comment_indent: int | None = None) -> None:
        for comment in self._pieces[at].comments:
            self._page.comment(comment, comment_indent or indent)
        self._page.start_line(indent)
        self._line_started_for = at

    def _piece(self, at: int, indent: int) -> None:
        piece = self._pieces[at]
        if piece.comments and self._line_started_for != at:
            self._new_line(at, indent)
        self._page.write(piece.text, piece.is_spaced)

    def _cuts(self, stretch: range) -> dict[int, int]:
        places = (at for at in outermost(stretch, self._partner) if at > stretch.start)
        return {at: cut for at in places if (cut := self._pieces[at].cut)}

    def _stretch(self, stretch: range, indent: int) -> None:
        """`indent` is for the lines after its first."""
        if self._fits(stretch):
            for at in stretch:
                self._piece(at, indent)
        elif cuts := self._cuts(stretch):
            loosest = min(cuts.values())
            places = [stretch.start, *(at for at, cut in cuts.items() if cut == loosest), stretch.stop]
            self._parts([range(*ends) for ends in pairwise(places)], loosest, indent)
        else:
            self._brackets(stretch, indent)

    def _parts(self, parts: list[range], cut: int, indent: int) -> None:
        is_list_of_atoms = cut == Break.COMMA and all(len(part) <= 3 for part in parts)
        are_items = cut in (Break.COMMA, Break.CLAUSE)
        one_a_line = are_items and not is_list_of_atoms
        for part in parts:
            if part is not parts[0]:
                stays = not one_a_line and (self._fits(part) or self._hangs(part, indent))
                if self._pieces[part.start].comments or not stays:
                    self._new_line(part.start, indent)
            goes_deeper = are_items or (part is not parts[0] and cut != Break.HEAD)
            self._stretch(part, self._page.indent + INDENT if goes_deeper else indent)

    def _hangs(self, part: range, indent: int) -> bool:
        """Whether a part too long for any line may open its bracket on this one, as in `2 * sum(`."""
        if self._fits(part, indent):
            return False
        opening = next((at for at in part if at in self._partner), None)
        return opening is not None and not self._cuts(part) and self._fits(range(part.start, opening + 1))

    def _brackets(self, stretch: range, indent: int) -> None:
        openings = [at for at in outermost(stretch, self._partner) if at in self._partner]
        widest = max(openings, key=lambda at: self._widths[self._partner[at]] - self._widths[at], default=None)
        for at in outermost(stretch, self._partner):
            self._piece(at, indent)
            if at not in self._partner:
                continue
            closing, outer = self._partner[at], self._page.indent
            inside = range(at + 1, closing)
            is_commented = self._commented[closing + 1] > self._commented[at + 1]
            # Opening `f(x)` would not shorten its line.
            is_long = len(inside) > 1 and not self._fits(range(at + 1, stretch.stop if at == widest else closing + 1))
            if is_commented or is_long:
                if inside:
                    self._new_line(inside.start, outer + INDENT)
                    self._stretch(inside, outer + INDENT)
                self._new_line(closing, outer, outer + INDENT)
                self._piece(closing, outer)
            else:
                for inner in range(at + 1, closing + 1):
                    self._piece(inner, indent)
