"""The one table of how English says what is written with digits.

A **form** is such a piece of text, as `$7.5 million` is. It has several **readings**, of which the usual one is first.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from lmtools.text.numerals import (
    MOST_DIGITS,
    as_ordinal,
    as_plural,
    cardinal,
    counts,
    digit_by_digit,
    in_pairs,
    years,
)


class Noun(NamedTuple):
    one: str
    many: str


def _noun(text: str) -> Noun:
    """A star marks where the plural has its s."""
    return Noun(text.replace("*", ""), text.replace("*", "s"))


PERCENT = _noun("percent")
CURRENCIES = {"$": _noun("dollar*"), "€": _noun("euro*"), "£": _noun("pound*"), "¥": _noun("yen"), "₹": _noun("rupee*")}
CENTS = {"$": _noun("cent*"), "€": _noun("cent*"), "£": Noun("penny", "pence")}
SIGNS = {"-": ["minus", "negative"], "−": ["minus", "negative"], "+": ["plus"], "±": ["plus or minus"], None: [""]}
MONTHS = [
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
]

_CURRENCY_CODES = {"US$": "$", "USD": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "INR": "₹"}
_SHORT_SCALES = {"k": "thousand", "m": "million", "mm": "million", "mn": "million", "b": "billion", "bn": "billion"}
_SHORT_SCALES |= {"t": "trillion", "tn": "trillion"}
_UNIT_NAMES = """
    % percent, ‰ per mille, ¢ cent*, ° degree*, °C degree* celsius, °F degree* fahrenheit, bp basis point*,
    bps basis point*, km kilometer*, cm centimeter*, mm millimeter*, nm nanometer*, mi mile*, yd yard*, kg kilogram*,
    mg milligram*, µg microgram*, μg microgram*, mcg microgram*, lb pound*, lbs pound*, oz ounce*, ml milliliter*,
    mL milliliter*, gal gallon*, m² square meter*, km² square kilometer*, m³ cubic meter*, mph mile* per hour,
    km/h kilometer* per hour, m/s meter* per second, ms millisecond*, sec second*, min minute*, mins minute*, hr hour*,
    hrs hour*, Hz hertz, kHz kilohertz, MHz megahertz, GHz gigahertz, dB decibel*, kB kilobyte*, KB kilobyte*,
    MB megabyte*, GB gigabyte*, TB terabyte*, Mbps megabit* per second, Gbps gigabit* per second, kW kilowatt*,
    MW megawatt*, GW gigawatt*, kWh kilowatt hour*, MWh megawatt hour*, kV kilovolt*, kcal kilocalorie*,
    ℃ degree* celsius, ℉ degree* fahrenheit, µm micrometer*, μm micrometer*, ㎡ square meter*,
    m meter*, g gram*, L liter*, V volt*, W watt*, x time*, × time*
"""
_UNITS = {each.split()[0]: _noun(each.split(None, 1)[1].strip()) for each in _UNIT_NAMES.split(",")}
_UNITS |= {"ft": Noun("foot", "feet")}
_MOST_READINGS = 64

GLUE = "\x1e"  # takes the place of a blank within a form, so that splitting at blanks leaves the form whole


def _any_of(names: Sequence[str]) -> str:
    return "|".join(map(re.escape, sorted(names, key=len, reverse=True)))


_MONTH_NAMES = [*MONTHS, *(name[:3] + dot for name in MONTHS for dot in ("", ".") if name[3:]), "Sept", "Sept."]
_END = r"(?![^\W_])"  # of a word
_MONTH, _DAY = f"(?:{_any_of(_MONTH_NAMES)}){_END}", r"(?:[12]\d|3[01]|0?[1-9])"
_NUMBER = r"(?:\d{1,3}(?:(?:,\d\d)*,\d{3})+(?!\d)|\d+)(?:\.\d+)?|(?<![\w.])\.\d+"
_SCALE = f"(?i:thousand|million|billion|trillion|bn|mn){_END}"
_SYMBOL, _CODE = f"[{''.join(CURRENCIES)}]", _any_of([*_CURRENCY_CODES])
_UNIT = rf"(?:{_any_of([*_UNITS, *CURRENCIES, *_CURRENCY_CODES])}){_END}|%"
_HALF_DAY = rf"(?:[ap]\.?m|[AP]\.?M){_END}"
_FRACTION = r"[1-9]\d?/(?:[2-9]|10|16|32|64|100)(?![\d/])"

_AMOUNT = re.compile(
    rf"(?P<sign>(?<![\w%.)])[-−+±])?(?:(?P<currency>{_SYMBOL}|(?<!\w)(?:{_CODE}))\s?(?P<late_sign>[-−])?)?"
    rf"(?:(?:(?P<whole>\d{{1,9}})[\s-])?(?P<fraction>{_FRACTION})|(?P<number>{_NUMBER}))"
    rf"(?:[\s-]?(?P<scale>{_SCALE}|(?(currency)(?i:{_any_of([*_SHORT_SCALES])}){_END}|(?!))))?"
    rf"(?(currency)(?:\s(?P<named>dollars?|euros?|pounds?){_END})?|(?:\s?(?P<unit>{_UNIT}))?)"
)
_DIGIT = re.compile(r"\d")
_RANGE = re.compile(r"\sto\s|[-–‒~]|\s–\s")
_AFTER_A_WORD = "|".join(rf"(?<=\b{re.escape(name)} )" for name in [*_MONTH_NAMES, *_CURRENCY_CODES])
_BLANKS_IN_FORMS = re.compile(
    rf" (?:(?=\d)(?:{_AFTER_A_WORD}|(?<={_SYMBOL} )|(?<=\d )(?={_FRACTION}))"
    rf"|(?<=\d )(?={_SCALE}|{_UNIT}|{_HALF_DAY}|{_MONTH}|dollar|euro|pound)|(?<=llion )(?=dollar|euro|pound))"
)
_RANGES_IN_WORDS = re.compile(rf" (to|–) (?={_SYMBOL}?\.?\d)(?:(?<=[\d%] to )|(?<=llion to )|(?<=[\d%] – ))")


class Form(NamedTuple):
    readings: list[str]
    tokens: str  # what stands for it in a model of written text: `<money>`, or `March <day>`


class _Amount(NamedTuple):
    sign: str | None
    currency: str | None
    number: str  # without commas
    words: list[str]  # for the number alone
    scale: str
    unit: str | None
    kind: str


def glued(text: str, with_ranges: bool = True) -> str:
    """With the blanks inside forms as GLUE. Only lines with digits are read."""
    lines = text.split("\n")
    places = [at for at, digit in enumerate(map(_DIGIT.search, lines)) if digit]
    text = _BLANKS_IN_FORMS.sub(GLUE, "\n".join(lines[at] for at in places))
    text = _RANGES_IN_WORDS.sub(rf"{GLUE}\1{GLUE}", text) if with_ranges else text
    for at, line in zip(places, text.split("\n"), strict=False):
        lines[at] = line
    return "\n".join(lines)


def in_turn(*choices: Sequence[str]) -> list[str]:
    """One of each, joined. Those come first that are nearest to the first of each."""
    picks = sorted(product(*(range(len(each)) for each in choices)), key=sum)[:_MOST_READINGS]
    said = (" ".join(filter(None, (each[at] for each, at in zip(choices, pick, strict=True)))) for pick in picks)
    return list(dict.fromkeys(said))


def _whole_number(digits: str, is_bare: bool = False) -> tuple[list[str], str]:
    """Its readings and its class. A bare one, with no comma, point or unit, may be a year or a row of digits."""
    if len(digits) > MOST_DIGITS or (digits[0] == "0" and digits[1:]):
        return digit_by_digit(digits), "<digits>"
    number, in_a_row = int(digits), digit_by_digit(digits) if is_bare and digits[2:] else []
    if is_bare and len(digits) >= 7 and not digits.endswith("000"):
        return [*in_a_row, *counts(number)], "<digits>"
    if is_bare and 1100 <= number < 2100:
        return [*years(number), *in_a_row], "<year>"
    return [*counts(number), *in_a_row], "<digit>" if number < 10 else "<number>"


def _decimal(whole: str, decimals: str) -> list[str]:
    before = {"": ["", "zero"], "0": ["zero", "", "oh"]}.get(whole) or _whole_number(whole)[0]
    after = digit_by_digit(decimals) + ([cardinal(int(decimals))] if re.fullmatch(r"[1-9]\d", decimals) else [])
    halves = in_turn(before, ["and a half"]) if decimals == "5" and whole.strip("0") else []
    return in_turn(before, ["point"], after) + halves


def _fraction(whole: str | None, fraction: str) -> list[str]:
    above, below = map(int, fraction.split("/"))
    if above >= below:  # 24/7
        return in_turn(counts(int(whole)) if whole else [""], [cardinal(above)], ["", "over"], [cardinal(below)])
    names = [Noun("half", "halves")] if below == 2 else [_noun(f"{as_ordinal(cardinal(below))}*".removeprefix("one "))]
    names = [_noun("quarter*"), *names] if below == 4 else names
    article = "an" if below == 8 else "a"
    how_many = [cardinal(above)] if above > 1 else [article, "one"] if whole else ["one", article]
    said = in_turn(how_many, [name.one if above == 1 else name.many for name in names])
    return in_turn(counts(int(whole)), ["and"], said) if whole else said


def _amount(match: re.Match[str]) -> _Amount:
    currency, unit, scale = match["currency"], match["unit"], (match["scale"] or "").lower()
    if unit in CURRENCIES or unit in _CURRENCY_CODES:
        currency, unit = unit, None
    sign, number = match["sign"] or match["late_sign"], (match["number"] or "").replace(",", "")
    if match["fraction"]:
        words, kind = _fraction(match["whole"], match["fraction"]), "<fraction>"
    elif "." in number:
        words, kind = _decimal(*number.split(".")), "<decimal>"
    else:
        words, kind = _whole_number(number, is_bare=match[0] == number)
    kind = "<money>" if currency else "<percent>" if unit == "%" else "<millions>" if scale else kind
    return _Amount(
        sign, _CURRENCY_CODES.get(currency, currency), number, words, _SHORT_SCALES.get(scale, scale), unit, kind
    )


def _said(amount: _Amount, may_shorten: bool) -> list[str]:
    """Speakers shorten an amount by leaving out its currency, or by saying the letter of its unit."""
    sign, currency, number, words, scale, unit, _ = amount
    noun, is_one = CURRENCIES.get(currency or "") or _UNITS.get(unit or ""), number == "1" and not scale
    if number == "1" and (currency or scale):
        words = [*words, "a"]
    if noun is None:
        return in_turn(SIGNS[sign], words, [scale])
    ways = in_turn(words, [scale], [noun.one if is_one else noun.many])
    if may_shorten and (currency or (unit and unit.isascii() and unit.isalpha())):
        ways += in_turn(words[:1] if is_one else words, [scale], [(unit or "").lower()])
    if currency in CENTS and not scale and re.fullmatch(rf"\d{{0,{MOST_DIGITS}}}\.\d\d", number):
        ways = _with_cents(amount, may_shorten) + ways
    return in_turn(SIGNS[sign], ways)


def _with_cents(amount: _Amount, may_shorten: bool) -> list[str]:
    (whole, cents), cent = (int(part or 0) for part in amount.number.split(".")), CENTS[amount.currency or ""]
    units = _said(amount._replace(sign=None, number=str(whole), words=counts(whole)), may_shorten and not cents)
    named = [f"{cardinal(cents)} {cent.one if cents == 1 else cent.many}"]
    if not (whole and cents):
        return named if cents else units
    short = [in_pairs(whole, cents)] if may_shorten and whole < 100 and (whole < 20 or cents >= 10) else []
    return in_turn(units, ["and", ""], named) + in_turn(units, [cardinal(cents)]) + short


def _tokens(amount: _Amount) -> str:
    return f"{amount.kind} {_UNITS[amount.unit].many}" if amount.unit and amount.unit != "%" else amount.kind


def _range(low: _Amount, high: _Amount, joint: str, may_shorten: bool) -> Form:
    """The first number may share what follows the second: $5 to $10 million, 30% to 50%."""
    high = high if high.unit else high._replace(currency=high.currency or low.currency)
    whole = _said(low, may_shorten)
    shorter = low._replace(currency=None, unit=None) if (low.currency, low.unit) == (high.currency, high.unit) else low
    bare = _said(shorter, may_shorten) + (
        _said(shorter._replace(scale=""), may_shorten) if low.scale == high.scale else []
    )
    first = [*bare, *whole] if low.currency and not low.scale else [*whole, *bare]
    ways = in_turn(list(dict.fromkeys(first)), ["to"] if "to" in joint else ["to", ""], _said(high, may_shorten))
    return Form(ways, f"{_tokens(low)} to {_tokens(high)}")


def _month_and_day(match: re.Match[str]) -> Form:
    given, day = match["month"], int(match["day"])
    month = MONTHS[int(given) - 1] if given.isdigit() else next(name for name in MONTHS if name[:3] == given[:3])
    nth, name = as_ordinal(cardinal(day)), month.lower()
    ways = [f"{name} {nth}", f"{name} the {nth}", f"{name} {cardinal(day)}"]
    tokens = f"{month} <ordinal>" if match[0][-2:] in ("st", "nd", "rd", "th") else f"{month} <day>"
    if match.start("day") < match.start("month"):
        ways, tokens = [f"{nth} of {name}", f"{nth} {name}", f"{cardinal(day)} {name}"], f"<ordinal> of {month}"
    if not (year := match.groupdict().get("year")):
        return Form(ways, tokens)
    return Form(in_turn(ways, _whole_number(year, is_bare=True)[0][:3]), f"{tokens} , <year>")


def _time(match: re.Match[str]) -> Form:
    hour, minute, letter = int(match["hour"]), int(match["minute"] or 0), (match["half"] or "")[:1].lower()
    on_the_hour = cardinal(hour) + ("" if letter else " hundred" if hour > 12 else " o'clock")
    said = [in_pairs(hour, minute) if minute else on_the_hour]
    seconds = [f"and {cardinal(int(match['second']))} seconds"] if int(match["second"] or 0) else [""]
    return Form(in_turn(said, seconds, [f"{letter} m", f"{letter}m"] if letter else [""]), "<time>")


def _ordinal(match: re.Match[str]) -> Form:
    number = int(match["number"].replace(",", ""))
    return Form(list(dict.fromkeys(as_ordinal(cardinal(number, each)) for each in (False, True))), "<ordinal>")


def _decade(match: re.Match[str]) -> Form:
    said = _whole_number(match["number"], is_bare=True)[0][0]
    return Form([as_plural(said.removeprefix("one ") if said.count(" ") == 1 else said)], "<decade>")


def _telephone(match: re.Match[str]) -> Form:
    groups = re.findall(r"\d+", match[0])
    said = [counts(800) + digit_by_digit(each) if each == "800" else digit_by_digit(each) for each in groups]
    return Form(in_turn(["plus" if match[0][0] == "+" else ""], *said), "<digits>")


def _version(match: re.Match[str]) -> Form:
    return Form([" point ".join(_whole_number(part)[0][0] for part in match[0].split("."))], "<decimal>")


_MONTH_NUMBER, _NTH = r"(?P<month>1[0-2]|0?[1-9])", "(?i:st|nd|rd|th)"
# The first that matches counts, and after them all comes an amount.
_FORMS: list[tuple[re.Pattern[str], Callable[[re.Match[str]], Form]]] = [
    (re.compile(pattern), read)
    for pattern, read in [
        (rf"(?P<year>\d{{4}})[-/]{_MONTH_NUMBER}[-/](?P<day>{_DAY})(?!\d)", _month_and_day),
        (rf"{_MONTH_NUMBER}[-/](?P<day>{_DAY})[-/](?P<year>\d{{4}}|(?<=/)\d\d)(?!\d)", _month_and_day),
        (rf"(?P<day>{_DAY})[-/.]{_MONTH_NUMBER}[-/.](?P<year>\d{{4}}|(?<=/)\d\d)(?!\d)", _month_and_day),
        (rf"(?P<month>{_MONTH})\s(?P<day>{_DAY}){_NTH}?(?![\w%]|[-–.,:/]\d|\s\S)", _month_and_day),
        (rf"(?P<day>{_DAY}){_NTH}?\s(?P<month>{_MONTH})", _month_and_day),
        (
            r"(?P<hour>[01]?\d|2[0-4])(?=:[0-5]\d(?!\d)|(?:\.\d\d)?\s?" + _HALF_DAY + ")"
            rf"(?:[:.](?P<minute>[0-5]\d))?(?::(?P<second>[0-5]\d))?(?:\s?(?P<half>{_HALF_DAY}))?(?![.:]?\d)",
            _time,
        ),
        (r"(?:\+?\d{1,3}-)?(?:\d{3}[-.]\d{3}[-.]\d{4}|\d{3}-(?!\d\d00)\d{4})(?!\d)|1-8\d\d(?![\d,])", _telephone),
        (r"\d+(?:\.\d+){2,}", _version),
        (rf"(?P<number>\d{{1,3}}(?:,\d{{3}}){{1,3}}|\d{{1,12}}){_NTH}{_END}", _ordinal),
        (rf"(?P<number>[1-9]\d{{0,2}}0)['’]?s{_END}", _decade),
    ]
]
_MAY_START = re.compile(rf"[-−+±.]?\.?\d|[-−+±]?(?:{_SYMBOL}|{_CODE})|\b{_MONTH}")


def _form_at(text: str, start: int, may_shorten: bool) -> tuple[Form, int] | None:
    for pattern, read in _FORMS:
        if match := pattern.match(text, start):
            return read(match), match.end()
    if not (match := _AMOUNT.match(text, start)):
        return None
    amount, joint = _amount(match), _RANGE.match(text, match.end())
    is_code = start and text[start - 1].isalpha()  # Q3-2020
    is_range = joint and not is_code and not any(pattern.match(text, joint.end()) for pattern, _ in _FORMS)
    if joint and is_range and (other := _AMOUNT.match(text, joint.end())):
        return _range(amount, _amount(other), joint[0], may_shorten), other.end()
    return Form(_said(amount, may_shorten), _tokens(amount)), match.end()


def forms_in(text: str, may_shorten: bool = True) -> Iterator[str | Form]:
    """Its forms, and the text between them. A code such as COVID-19 is letters and a form."""
    done = start = 0
    while hit := _MAY_START.search(text, start):
        start = hit.start() + 1
        if found := _form_at(text, hit.start(), may_shorten):
            yield from filter(None, [text[done : hit.start()]])
            yield found[0]
            done = start = found[1]
    yield from filter(None, [text[done:]])


@lru_cache(1 << 14)
def form_of(text: str) -> Form | None:
    """If the whole text is one."""
    found = _form_at(text, 0, True)
    return found[0] if found and found[1] == len(text.removesuffix(".")) else None
