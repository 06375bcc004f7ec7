"""Formulas as mathematics. One walk of a tree gives both LaTeX and MathML.

A formula becomes a list of pieces, between which a line may break. A fraction, a root or a tall
parenthesis cannot span lines, so around anything too wide each gives way to its form in a line.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from html import escape
from typing import NamedTuple

from compute.equations.syntax import COMPARISONS, Call, Constant, Name, Node
from compute.layout.greek import GREEK, LIKE_LATIN

LINE_WIDTH = 56
"""In letters. It fits the 345 points of LaTeX's `article` beside an equation's number."""
_WIDEST_PIECE = LINE_WIDTH - 8
_SCRIPT_SIZE = 0.75
_LETTER_OF = {name: letter for letter, name in reversed(GREEK.items())}
_OPERATORS = {
    "-": ("-", "−"),
    "*": (r"\cdot ", "⋅"),
    "<=": (r"\le ", "≤"),
    ">=": (r"\ge ", "≥"),
    "==": ("=", "="),
    "!=": (r"\ne ", "≠"),
    "^": (r"\mathbin{\hat{}}", "^"),
}
_SUM, _SIGNED, _PRODUCT, _FRACTION, _POWER, _ATOM = range(6)


class Math(NamedTuple):
    latex: str
    mathml: str
    width: float
    has_words: bool = False
    """Names of several letters, which need a dot between them to be told apart."""


Pieces = list[Math]


def as_mathml(formula: Pieces) -> str:
    """Browsers break no line within an element, so each piece has its own."""
    return "<wbr>".join(f'<math displaystyle="true">{piece.mathml}</math>' for piece in formula)


def latex_lines(formula: Pieces, indent: float = 4) -> list[str]:
    """`indent` is kept free on each line but the first."""
    lines = [formula[0]]
    for piece in formula[1:]:
        if lines[-1].width + piece.width + indent * (len(lines) > 1) > LINE_WIDTH:
            lines.append(piece)
        else:
            lines[-1] = _row([lines[-1], piece])
    return [line.latex for line in lines]


def side_by_side(formulas: list[Pieces]) -> Pieces:
    gap = Math(r"\qquad ", '<mspace width="2em"></mspace>', 3)
    return [_row([*formula, gap]) for formula in formulas]


def joined(left: Pieces, operator: str, right: Pieces) -> Pieces:
    """A line may break before the operator."""
    latex, character = _OPERATORS.get(operator, (operator, operator))
    sign = Math(
        latex, f'<mo form="infix">{escape(character)}</mo>', 1.5 if operator in "*/" else 2.5
    )
    return [*left, _row([sign, right[0]]), *right[1:]]


def number(value: float) -> Math:
    digits, _, exponent = f"{abs(value):.8g}".partition("e")
    plain = Math(digits, f"<mn>{digits}</mn>", len(digits))
    if exponent:
        power = _scripted(number(10), "^", number(int(exponent)))
        plain = power if digits == "1" else _row([plain, Math(r"\times ", "<mo>×</mo>", 2), power])
    return _row([_MINUS, plain]) if value < 0 else plain


def listing(values: list[float]) -> Pieces:
    comma = Math(",", "<mo>,</mo>", 1)
    return _fenced([*(_row([number(x), comma]) for x in values[:-1]), number(values[-1])])


def word(text: str, font: str = "mathit") -> Math:
    """What pdfLaTeX cannot print stands there as its code point."""

    def in_latex(letter: str) -> str:
        if letter in GREEK:
            return f"\\{GREEK[letter]} "
        if letter.isascii() or letter in LIKE_LATIN:
            return {"_": r"\_", " ": r"\ "}.get(letter) or LIKE_LATIN.get(letter, letter)
        return rf"\text{{\itshape {letter}}}" if letter in _ACCENTED else f"[{ord(letter):04X}]"

    latex = "".join(map(in_latex, text))
    if len(text) == 1 and not text.isdecimal():
        return Math(f"{{{latex}}}" if latex[0] == "[" else latex, f"<mi>{escape(text)}</mi>", 1.4)
    style = ' style="font-style: italic"' * (font == "mathit" and not text.isdecimal())
    font = "mathrm" if text.isdecimal() else font
    width = len(text) + 0.4 * sum(map(str.isupper, text))
    mathml = f"<mi{style}>{escape(text)}</mi>"
    return Math(f"\\{font}{{{latex}}}", mathml, width, has_words=not text.isdecimal())


class Typesetter:
    def __init__(self, names: Iterable[str], indices_of: Callable[[str], str]) -> None:
        """`indices_of` gives a name's indices: "t", "it" for a household's own, or none."""
        self._indices_of = indices_of
        self._uses = Counter(map(_letter_and_index, set(names)))

    def formula(self, node: Node) -> Pieces:
        return self._set(node, is_steady=False)[0]

    def name(self, leaf: Name, is_steady: bool = False) -> Math:
        """phi_pi is φ with the index π, unless another name would look the same."""
        parts = _letter_and_index(leaf.name)
        head, *rest = parts if self._uses[parts] < 2 else (leaf.name,)
        base = word(head)
        indices = list(map(word, rest))
        if is_steady:
            mathml = f'<mrow style="border-top: 1px solid; padding-top: 1px">{base.mathml}</mrow>'
            base = base._replace(latex=rf"\overline{{{base.latex}}}", mathml=mathml)
        elif own := self._indices_of(leaf.name) or "t" * bool(leaf.shift):
            indices += map(word, own)
            if leaf.shift:
                sign = _MINUS if leaf.shift < 0 else Math("+", '<mo form="prefix">+</mo>', 1.5)
                indices[-1] = _row([indices[-1], sign, number(abs(leaf.shift))])
        if not indices:
            return base
        comma = Math(",", "<mo>,</mo>", 0.6)
        return _scripted(base, "_", _row([x for index in indices for x in (comma, index)][1:]))

    def _set(self, node: Node, is_steady: bool) -> tuple[Pieces, int]:
        """The pieces, and how tightly they bind."""
        if isinstance(node, Constant):
            value = number(node.value)
            return [value], _PRODUCT if "^" in value.latex else _ATOM
        if isinstance(node, Name):
            return [self.name(node, is_steady)], _ATOM
        if node.operation == "steady":
            return self._set(node.arguments[0], is_steady=True)
        parts = [self._set(argument, is_steady) for argument in node.arguments]
        if node.operation in ("+", "-", "*", "/", "^"):
            return _arithmetic(node.operation, *parts)
        return _function(node, parts)


_MINUS = Math("-", '<mo form="prefix">−</mo>', 1.5)
_ACCENTED = frozenset("àáâãäåçèéêëìíîïñòóôõöùúûüýÿßÀÁÂÃÄÅÇÈÉÊËÌÍÎÏÑÒÓÔÕÖÙÚÛÜÝ")


def _letter_and_index(name: str) -> tuple[str, ...]:
    match = re.fullmatch(r"([^\W\d_]+)(?:_([^_]+)|([0-9]+))?", name)
    if match is None or (len(match[1]) > 1 and match[1] not in _LETTER_OF):
        return (name,)
    return tuple(_LETTER_OF.get(part, part) for part in match.groups() if part)


def _arithmetic(
    operator: str, left: tuple[Pieces, int], right: tuple[Pieces, int]
) -> tuple[Pieces, int]:
    if operator in "+-":
        return joined(left[0], operator, _binding(right, _PRODUCT)), _SUM
    if operator == "^":
        base = _binding(left, _ATOM)
        if base[-1].width + _SCRIPT_SIZE * _width(right[0]) > _WIDEST_PIECE:
            return joined(base, "^", _fenced(right[0])), _POWER
        return [*base[:-1], _scripted(base[-1], "^", _row(right[0]))], _POWER
    if operator == "/" and max(_width(left[0]), _width(right[0])) <= _WIDEST_PIECE:
        top = _row(left[0])
        bottom = _row(right[0])
        latex = rf"\frac{{{top.latex}}}{{{bottom.latex}}}"
        mathml = f"<mfrac><mrow>{top.mathml}</mrow><mrow>{bottom.mathml}</mrow></mfrac>"
        return [Math(latex, mathml, max(top.width, bottom.width) + 1)], _FRACTION
    first = _binding(left, _SIGNED)
    second = _binding(right, _PRODUCT if operator == "*" else _POWER)
    strength = _SIGNED if left[1] == _SIGNED else _PRODUCT
    # 2 3 and 2 ½ would read as other numbers.
    needs_a_sign = operator == "/" or re.match(r"[0-9]|\\frac", second[0].latex)
    if _width(first) + _width(second) > _WIDEST_PIECE:
        return joined(first, operator, second), strength
    if needs_a_sign or any(piece.has_words for piece in (*first, *second)):
        return [_row(joined(first, operator, second))], strength
    space = Math(r"\,", '<mspace width="0.17em"></mspace>', 0.3)
    return [_row([*first, space, *second])], strength


def _function(call: Call, parts: list[tuple[Pieces, int]]) -> tuple[Pieces, int]:
    operation = call.operation
    inside = parts[0][0]
    if operation == "neg":
        operand = _binding(parts[0], _PRODUCT)
        return [_row([_MINUS, operand[0]]), *operand[1:]], _SIGNED
    if operation == "abs":
        return _fenced(inside, "||"), _ATOM
    if operation == "sqrt" and _width(inside) <= _WIDEST_PIECE:
        root = _row(inside)
        mathml = f"<msqrt>{root.mathml}</msqrt>"
        return [Math(rf"\sqrt{{{root.latex}}}", mathml, root.width + 2)], _POWER
    name = Math(rf"\operatorname{{{operation}}}", f"<mi>{operation}</mi>", len(operation) + 0.5)
    if operation in COMPARISONS:
        name = Math(r"\mathbf{1}", '<mn style="font-weight: bold">1</mn>', 1.5)
        first, *rest = _fenced(joined(inside, operation, parts[1][0]), "[]")
        return [_row([name, first]), *rest], _POWER
    if len(parts) > 1:
        inside = [*inside[:-1], _row([inside[-1], Math(",", "<mo>,</mo>", 1)]), *parts[1][0]]
    first, *rest = _fenced(inside)
    return [_row([name, first])._replace(has_words=True), *rest], _ATOM


def _binding(part: tuple[Pieces, int], least: int) -> Pieces:
    pieces, strength = part
    return pieces if strength >= least else _fenced(pieces)


def _fenced(pieces: Pieces, fences: str = "()") -> Pieces:
    opening, closing = tuple(fences)
    if _width(pieces) <= _WIDEST_PIECE:
        inside = _row(pieces)
        is_tall = r"\frac" in inside.latex
        left, right = (rf"\left{opening}", rf"\right{closing}") if is_tall else (opening, closing)
        mathml = f"{_fence(opening, is_tall)}{inside.mathml}{_fence(closing, is_tall)}"
        latex = f"{left}{inside.latex}{right}"
        return [Math(latex, f"<mrow>{mathml}</mrow>", inside.width + 2, inside.has_words)]
    pieces = [_row([Math(rf"\Bigl{opening}", _fence(opening, False), 1.5), pieces[0]]), *pieces[1:]]
    return [*pieces[:-1], _row([pieces[-1], Math(rf"\Bigr{closing}", _fence(closing, False), 1.5)])]


def _fence(character: str, stretches: bool) -> str:
    return f'<mo stretchy="{str(stretches).lower()}" lspace="0" rspace="0">{character}</mo>'


def _scripted(base: Math, place: str, script: Math) -> Math:
    tag = "msub" if place == "_" else "msup"
    return Math(
        f"{base.latex}{place}{{{script.latex}}}",
        f"<{tag}><mrow>{base.mathml}</mrow><mrow>{script.mathml}</mrow></{tag}>",
        base.width + _SCRIPT_SIZE * script.width,
        base.has_words,
    )


def _row(pieces: Pieces) -> Math:
    return Math(
        "".join(piece.latex for piece in pieces),
        "".join(piece.mathml for piece in pieces),
        _width(pieces),
        any(piece.has_words for piece in pieces),
    )


def _width(pieces: Pieces) -> float:
    return sum(piece.width for piece in pieces)
