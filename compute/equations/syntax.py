"""Formulas as trees, and the parser that makes them. The grammar is close to Dynare's:

equation   = formula ["=" formula] [";"]
formula    = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = {"+" | "-"} atom [("^" | "**") {"+" | "-"} atom]
atom       = number | name ["(" integer ")"] | [function] "(" formula {"," formula} ")"
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import NamedTuple, NoReturn

from compute.errors import InvalidInput

MAX_CHARACTERS = 4000
MAX_PARENTHESES = 40
MAX_DEPTH = 250
"""Of a tree. Each term of a sum adds one level."""
MAX_OPERATIONS = 5000
"""In one formula, with the definitions that it takes in."""
MAX_SHIFT = 60
"""The longest lead or lag."""

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
FUNCTIONS = ("log", "exp", "sqrt", "abs", "max", "min", "mean", "steady", "steady_state")

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)"
    r"|(?P<comment>//|/\*|[%#])"
    r"|(?P<symbol>\*\*|<=|>=|==|!=|[-+*/^()<>=,;−])"
    r"|(?P<other>\S)"
)
_SPELLINGS = {"**": "^", "−": "-"}
_OTHER_FUNCTION_NAMES = {"ln": "log", "sum": "mean", "STEADY_STATE": "steady"}
_EXPECTATIONS = ("E", "E_t", "Et", "EXPECTATION")
_EXCERPT = 24


class Source(NamedTuple):
    """A formula's text, and the field of the model that holds it."""

    field: str
    text: str

    def error(self, position: int, message: str) -> InvalidInput:
        """`position` counts from 0, and the message counts from 1."""
        start = max(position - _EXCERPT, 0)
        before = "…" * (start > 0) + self.text[start:position]
        after = self.text[position : position + _EXCERPT]
        after += "…" * (position + _EXCERPT < len(self.text))
        excerpt = " ".join(f"{before}▸{after}".split())
        excerpt = "".join(c if c.isprintable() else "?" for c in excerpt)
        return InvalidInput(self.field, f'{message} At character {position + 1}: "{excerpt}"')


class Place(NamedTuple):
    source: Source
    position: int

    def error(self, message: str) -> InvalidInput:
        return self.source.error(self.position, message)


NOWHERE = Place(Source("", ""), 0)


@dataclass(frozen=True, slots=True)
class Constant:
    value: float
    place: Place = field(default=NOWHERE, compare=False)
    depth = 1
    size = 1


@dataclass(frozen=True, slots=True)
class Name:
    name: str
    shift: int = 0
    """Positive for a lead."""
    is_steady: bool = False
    """Whether it is the value in the final steady state."""
    place: Place = field(default=NOWHERE, compare=False)
    depth = 1
    size = 1


@dataclass(frozen=True, slots=True, eq=False)
class Call:
    """An operator or a function. Unary minus is `neg`, and `max` and `min` have two arguments."""

    operation: str
    arguments: tuple["Node", ...]
    place: Place = NOWHERE
    depth: int = field(init=False)
    size: int = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "depth", 1 + max(part.depth for part in self.arguments))
        object.__setattr__(self, "size", 1 + sum(part.size for part in self.arguments))
        if self.depth > MAX_DEPTH or self.size > MAX_OPERATIONS:
            raise self.place.error(
                f"A formula may be {MAX_DEPTH} operations deep and hold {MAX_OPERATIONS} in all. "
                "Give a part of it a variable of its own."
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Call) and self._in_prefix_form() == other._in_prefix_form()

    def __hash__(self) -> int:
        return hash(self._in_prefix_form())

    def _in_prefix_form(self) -> tuple[object, ...]:
        """Flat, since comparing nested tuples would exhaust the stack before `MAX_DEPTH`."""
        return tuple(part.operation if isinstance(part, Call) else part for part in walk(self))


Node = Constant | Name | Call


def is_name(text: str) -> bool:
    match = _TOKEN.fullmatch(text)
    return match is not None and match.lastgroup == "name"


def parse_formula(source: Source) -> Node:
    parser = _Parser(source)
    formula = parser.formula()
    parser.finish()
    return formula


def parse_equation(source: Source) -> tuple[Node, Node]:
    """Its two sides. A formula alone equals zero."""
    parser = _Parser(source)
    left = parser.formula()
    right = parser.formula() if parser.accept("=") else None
    parser.finish()
    if right is None and isinstance(left, Call) and left.operation in COMPARISONS:
        raise left.place.error("This is a comparison, which gives 0 or 1. An equation has one =.")
    return left, Constant(0.0) if right is None else right


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, from left to right."""
    waiting = [node]
    while waiting:
        node = waiting.pop()
        yield node
        if isinstance(node, Call):
            waiting.extend(reversed(node.arguments))


def names_in(node: Node) -> list[Name]:
    return [part for part in walk(node) if isinstance(part, Name)]


def with_names(node: Node, change: Callable[[Name], Node]) -> Node:
    if isinstance(node, Call):
        arguments = [with_names(part, change) for part in node.arguments]
        return Call(node.operation, tuple(arguments), node.place)
    return change(node) if isinstance(node, Name) else node


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


class _Parser:
    """By recursive descent, with one method for each rule of the grammar."""

    def __init__(self, source: Source) -> None:
        if len(source.text) > MAX_CHARACTERS:
            message = f"A formula has at most {MAX_CHARACTERS} characters. Use definitions."
            raise source.error(MAX_CHARACTERS, message)
        self._source = source
        self._tokens = [
            _Token(str(match.lastgroup), _SPELLINGS.get(match[0], match[0]), match.start())
            for match in _TOKEN.finditer(source.text)
        ]
        self._tokens.append(_Token("end", "", len(source.text)))
        self._index = 0
        self._open_parentheses = 0
        self._refuse_what_is_no_formula()

    def accept(self, *symbols: str) -> _Token | None:
        token = self._next
        if token.kind != "symbol" or token.text not in symbols:
            return None
        self._index += 1
        return token

    def finish(self) -> None:
        if self.accept(";") and self._next.kind != "end":
            self._fail("Write one formula in each entry.")
        if self._next.text == ")":
            self._fail("This parenthesis closes none.")
        if self._next.text == "=":
            self._fail("Only an equation has an =, and it has one. To compare, write ==.")
        if self._next.kind != "end":
            self._fail_for_want_of("an operator")

    def formula(self) -> Node:
        left = self._sum()
        operator = self.accept(*COMPARISONS)
        if operator is None:
            return left
        comparison = self._call(operator, left, self._sum())
        if self._next.text in COMPARISONS:
            self._fail("Comparisons do not chain. Write (a < b)*(b < c).")
        return comparison

    def _refuse_what_is_no_formula(self) -> None:
        """What a Dynare file has around its equations."""
        texts = [token.text for token in self._tokens]
        if texts == [""]:
            self._fail("This formula is empty.")
        if texts[0] == "#" and texts[2:3] == ["="]:
            self._fail("A local variable belongs in `definitions`, by its name.")
        if texts[0] == "[" and texts[2:3] == ["="]:
            self._fail("An equation takes no tag. Messages name it by its place, from 0.")
        for token in self._tokens:
            if token.kind == "comment":
                self._fail(
                    f"A formula cannot hold {token.text!r}. Put a comment outside the quotes, and "
                    "write a percentage as a fraction.",
                    token,
                )

    def _sum(self) -> Node:
        left = self._product()
        while operator := self.accept("+", "-"):
            left = self._call(operator, left, self._product())
        return left

    def _product(self) -> Node:
        left = self._signed(self._power)
        while operator := self.accept("*", "/"):
            left = self._call(operator, left, self._signed(self._power))
        return left

    def _signed(self, operand: Callable[[], Node]) -> Node:
        place = self._place(self._next)
        is_negative = False
        while sign := self.accept("+", "-"):
            is_negative ^= sign.text == "-"
        return Call("neg", (operand(),), place) if is_negative else operand()

    def _power(self) -> Node:
        base = self._atom()
        operator = self.accept("^")
        if operator is None:
            return base
        power = self._call(operator, base, self._signed(self._atom))
        if self._next.text == "^":
            self._fail("Languages disagree on a^b^c. Write (a^b)^c or a^(b^c).")
        return power

    def _atom(self) -> Node:
        token = self._next
        if token.text == "(":
            return self._arguments(most=1)[0]
        if token.kind not in ("number", "name"):
            self._fail_for_want_of("a number, a name or a parenthesis")
        if token.kind == "number" and not math.isfinite(float(token.text)):
            self._fail("This number is too large.")
        self._index += 1
        if token.kind == "number":
            return Constant(float(token.text), self._place(token))
        if token.text in FUNCTIONS:
            return self._function(token)
        shift = self._shift(token) if self._next.text == "(" else 0
        return Name(token.text, shift, place=self._place(token))

    def _function(self, name: _Token) -> Node:
        if self._next.text != "(":
            self._fail(f"{name.text} is a function: write {name.text}(...).", name)
        if name.text not in ("max", "min"):
            operation = name.text.removesuffix("_state")
            return Call(operation, tuple(self._arguments(most=1)), self._place(name))
        result, *others = self._arguments(most=MAX_DEPTH)
        if not others:
            self._fail(f"{name.text} takes two or more arguments.", name)
        for other in others:
            result = self._call(name, result, other)
        return result

    def _arguments(self, most: int) -> list[Node]:
        opening = self._next
        self._open_parentheses += 1
        if self._open_parentheses > MAX_PARENTHESES:
            self._fail(f"Parentheses nest at most {MAX_PARENTHESES} deep.")
        self._index += 1
        arguments = [self.formula()]
        while len(arguments) < most and self.accept(","):
            arguments.append(self.formula())
        if self._next.text in ("", "=", ";"):
            self._fail("This parenthesis is never closed.", opening)
        if not self.accept(")"):
            self._fail_for_want_of("an operator or a closing parenthesis")
        self._open_parentheses -= 1
        if self._shift_ahead():
            self._fail("Only a name has a lead or lag. Name this in `definitions`, and lag that.")
        return arguments

    def _shift_ahead(self) -> re.Match[str] | None:
        ahead = "".join(token.text + " " for token in self._tokens[self._index : self._index + 4])
        return re.match(r"\( (?:([-+]) )?([0-9]+) \) ", ahead)

    def _shift(self, name: _Token) -> int:
        match = self._shift_ahead()
        if match is None or name.text == "EXPECTATION":
            self._fail(_why_no_function(name.text[:_EXCERPT]), name)
        if len(match[2]) > 6 or int(match[2]) > MAX_SHIFT:
            self._fail(f"The longest lead or lag is {MAX_SHIFT}.")
        self._index += 4 if match[1] else 3
        return -int(match[2]) if match[1] == "-" else int(match[2])

    @property
    def _next(self) -> _Token:
        return self._tokens[self._index]

    def _place(self, token: _Token) -> Place:
        return Place(self._source, token.position)

    def _call(self, operator: _Token, left: Node, right: Node) -> Call:
        return Call(operator.text, (left, right), self._place(operator))

    def _fail_for_want_of(self, wanted: str) -> NoReturn:
        token = self._next
        if token.kind == "end":
            self._fail(f"The formula ends where {wanted} should follow.")
        if token.text in ("[", "{"):
            self._fail("Only round parentheses group, and a lag is written x(-1).")
        if token.text == ",":
            self._fail("Decimals take a point, and only max and min take several arguments.")
        if token.kind == "other":
            self._fail(f"A formula cannot hold {token.text!r}.")
        multiplies = token.kind != "symbol" or token.text == "("
        advice = " To multiply, write *." if multiplies else ""
        self._fail(f"Expected {wanted}, and found {token.text[:_EXCERPT]!r}.{advice}")

    def _fail(self, message: str, token: _Token | None = None) -> NoReturn:
        raise self._source.error((token or self._next).position, message)


def _why_no_function(name: str) -> str:
    if name in _EXPECTATIONS:
        return (
            f"{name} is no function. A lead such as x(+1) is already an expectation, and "
            "mean(...) averages over households."
        )
    near = get_close_matches(name.lower(), FUNCTIONS, n=1, cutoff=0.8)
    if function := _OTHER_FUNCTION_NAMES.get(name, near[0] if near else None):
        return f"{name} is no function. Did you mean {function}?"
    return (
        f"{name} is none of the functions {', '.join(FUNCTIONS[:-1])}. To multiply, write "
        f"{name}*(...), and for a lag, {name}(-1), with a whole number and no t."
    )
