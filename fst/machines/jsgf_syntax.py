"""Parses the JSpeech Grammar Format into a tree for each rule."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from lmtools.errors import InputError
from lmtools.files.text import TextInput, split_fields

_TOKEN = re.compile(
    r"""(?P<skipped>[ \t\n]+|//[^\n]*|/\*.*?\*/|\#JSGF[^;\n]*;?)
    |(?P<tag>\{(?:\\.|[^\\}])*\})
    |(?P<quoted>"(?:\\.|[^\\"])*")
    |(?P<rule><[^<> \t\n]+>)
    |(?P<weight>/(?!\*)[^/\n]*/)
    |(?P<word>[^ \t\n;=|*+<>()\[\]{}/"](?:[^ \t\n;=|*+<>()\[\]{}/"]|/(?![/*]))*)
    |(?P<sign>.)""",
    re.DOTALL | re.VERBOSE,
)
_CLOSING = {"(": ")", "[": "]"}


class Node(NamedTuple):
    """`kind` is "word" or "rule", with a name; or "sequence", "choice" or "repeat" (once or more), with parts."""

    kind: str
    parts: tuple["Node", ...] = ()
    name: str = ""
    line: int = 0
    costs: tuple[float, ...] = ()  # of a choice's parts


NULL, VOID = Node("sequence"), Node("choice")


class Grammar(NamedTuple):
    rules: dict[str, Node]
    public: list[Node]


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


def _tokens(content: str) -> Iterator[_Token]:
    line = 1
    for match in _TOKEN.finditer(content):
        if match.lastgroup != "skipped":
            yield _Token(match.lastgroup or "", match[0], line)
        line += match[0].count("\n")
    yield _Token("end", "the end of the file", line - 1)


def _optional(node: Node) -> Node:
    return Node("choice", (node, NULL), costs=(0, 0))


class Parser:
    def __init__(self, text: TextInput) -> None:
        self._text, self._name = text, ""
        self._tokens = _tokens(b"".join(block.data for block in text.blocks()).decode())
        self._next = next(self._tokens)

    def _take(self) -> _Token:
        token, self._next = self._next, next(self._tokens, self._next)
        return token

    def _accept(self, text: str) -> bool:
        return self._next.text == text and bool(self._take())

    def _expected(self, what: str) -> InputError:
        return self._text.error(self._next.line, f"expected {what} in this JSGF grammar, not {self._next.text}")

    def _expect(self, sign: str) -> None:
        if not self._accept(sign):
            raise self._expected(sign)

    def grammar(self) -> Grammar:
        grammar = Grammar({}, [])
        if self._accept("grammar"):
            self._name = self._take().text
            self._expect(";")
        while self._next.kind != "end":
            if self._accept("import"):
                raise self._text.error(self._next.line, f"imports are not supported; copy {self._next.text} in here")
            is_public = self._accept("public")
            if self._next.kind != "rule":
                raise self._expected("a rule such as `<name> = words;`")
            rule = self._reference(token := self._take())
            if rule.kind != "rule" or rule.name in grammar.rules:
                raise self._text.error(token.line, f"the rule {token.text} is defined already")
            self._expect("=")
            grammar.rules[rule.name] = self._alternatives()
            self._expect(";")
            grammar.public.extend([rule] * is_public)
        if not grammar.public:
            raise self._text.error(None, "the grammar has no public rule; put `public` before those that can be said")
        return grammar

    def _reference(self, token: _Token) -> Node:
        """A rule may be named with its grammar, and that with its package."""
        owner, _, name = token.text[1:-1].rpartition(".")
        name = name if owner in (self._name, self._name.rpartition(".")[2]) else token.text[1:-1]
        return {"NULL": NULL, "VOID": VOID}.get(name, Node("rule", name=name, line=token.line))

    def _alternatives(self) -> Node:
        line, weights, parts = self._next.line, [self._weight()], [self._sequence()]
        while self._accept("|"):
            weights.append(self._weight())
            parts.append(self._sequence())
        given = [weight for weight in weights if weight is not None]
        if given and (len(given) < len(parts) or not any(given)):
            raise self._text.error(line, "if one alternative has a weight then all need one, and not all 0")
        total = sum(given)
        costs = [math.log(total) - math.log(weight) if weight else math.inf for weight in given] or [0] * len(parts)
        return Node("choice", tuple(parts), costs=tuple(costs))

    def _weight(self) -> float | None:
        if self._next.kind != "weight":
            return None
        number = re.fullmatch(r"/\s*((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)[fFdD]?\s*/", self._next.text)
        if not number or float(number[1]) > 1e38:
            raise self._expected("a weight of at least 0, such as /2.5/,")
        self._take()
        return float(number[1])

    def _sequence(self) -> Node:
        parts = [self._item()]
        while self._next.kind in ("word", "quoted", "rule") or self._next.text in _CLOSING:
            parts.append(self._item())
        return Node("sequence", tuple(parts))

    def _item(self) -> Node:
        node = self._atom()
        while self._next.kind == "tag" or self._next.text in ("*", "+"):
            sign = self._take().text
            if sign in ("*", "+"):
                node = Node("repeat", (node,)) if sign == "+" else _optional(Node("repeat", (node,)))
        return node

    def _atom(self) -> Node:
        if self._next.kind not in ("word", "quoted", "rule") and self._next.text not in _CLOSING:
            raise self._expected("a word, a rule or a group")
        token = self._take()
        if token.kind == "rule":
            return self._reference(token)
        if token.kind == "sign":
            node = self._alternatives()
            self._expect(_CLOSING[token.text])
            return node if token.text == "(" else _optional(node)
        words = split_fields(re.sub(r'\\(["\\])', r"\1", token.text[1:-1])) if token.kind == "quoted" else [token.text]
        return Node("sequence", tuple(Node("word", name=word, line=token.line) for word in words))
