"""The units of loads and prices, and the currencies, that a text names."""

import re
import unicodedata
from dataclasses import dataclass, field

from feedermarket.tasks.reading.headings.words import CODES, QUANTITIES, UNITS, words


@dataclass(frozen=True)
class LoadUnit:
    watts: float | None
    """None for a unit that is no real power, or whose multiple is unclear."""
    is_energy: bool
    name: str = field(compare=False)


_SPELLINGS = {
    r"兆瓦|мвт|megawatts?": "mw",
    r"千瓦|キロワット|квт|kilowatts?": "kw",
    r"гвт|gigawatts?": "gw",
    r"(?<![a-z])watts?(?![a-z])": "(w)",
    r"w\)?[ ·*⋅.-]?(?:hours?|hrs?|[时時ч])(?![a-z])|w[·*⋅.-]h(?![a-z])": "wh",
    r"wh/h(?![a-z])": "w",
    r"(?<![\d,.])'?000'?s?(?!\d)|thousands?(?: of)?|千(?= ?[kmgw円元])|тыс\.?": " ×1000",
    r"millions?(?: of)?|百万(?= ?[kmgw円元])": " ×1000000",
    r"[万萬만](?= ?[kmgw円元원])": " ×10000",
    r"(?<![a-z])[x×*] ?(?=1[0,^])(?<!\*\*)": "×",
}
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_POWER = re.compile(
    r"(?:(?<![\d.,])(?P<times>10(?:\^|\*\*)\d|1e\+?\d|1[0, ]*0)(?P<space> *))?"
    r"(?:(?<![a-z])|(?<=[a-z]{3})(?=[kmg]w))(?P<prefix>[kmgt]?)(?P<base>wh?|(?<=[km])va[rh]*)(?![a-z])"
)
_CENTS = (
    r"(?<![a-z])(?:(?:euro?|us)?(?:cents?|cts?)|pence|[øö]re|rappen|rp|[cp]€?(?= ?(?:/|per)))(?![a-z])|[¢銭]"
)
_DOLLARS = ("USD", "CAD", "AUD", "NZD", "SGD", "MXN", "BRL", "HKD", "TWD", "CLP", "COP", "ARS")
_SIGNS = {"€": "EUR", "£": "GBP", "円": "JPY", "元": "CNY", "₩": "KRW", "원": "KRW", "₽": "RUB", "₹": "INR"}
_NAMES = {"euro": "EUR", "euros": "EUR", "yen": "JPY", "pence": "GBP", "rmb": "CNY", "руб": "RUB"}
_NAMES |= {"dollar": "$", "dollars": "$"} | {code: code.upper() for code in CODES}
SHARED_SIGNS = {"$": _DOLLARS, "¥": ("JPY", "CNY")}


def load_units(text: str, *, in_title: bool = False) -> set[LoadUnit]:
    text, found = _spelt(text), set()
    for match in _POWER.finditer(text):
        before, after = text[: match.start()].rstrip(), text[match.end() :]
        last_word = "".join(words(before)[-1:]) if not before[-1:].isdigit() else ""
        announced = before[-1:] in "([【〔:,×" or last_word in {"in", "en", *UNITS, *QUANTITIES}
        if re.search(r"(/|per|pro)$", before) or (match[0] == "w" and not announced):
            continue
        if in_title and not (announced and _is_no_quantity(match, before, after)):
            continue
        is_multiple = bool(match["times"]) and announced
        watts = _PREFIXES[match["prefix"]] * (_multiple(match["times"]) if is_multiple else 1)
        # A multiple that is odd, as in (0.1 MW), or stands apart, as in MW (thousands).
        stray = re.search(r"[(\[] ?[\d.,]+$|×1\S* .", before) or re.search(r"×1|^ ?10\^", after)
        unclear = stray or "va" in match["base"] or (match["times"] and not announced and not match["space"])
        name = match["prefix"].upper().replace("K", "k") + match["base"].capitalize()
        name = f"{_multiple(match['times']):,.0f} {name}" if is_multiple else name
        found.add(LoadUnit(None if unclear else watts, match["base"] == "wh", name))
    return found


def _is_no_quantity(match: re.Match[str], before: str, after: str) -> bool:
    """A title gives a unit as `[kW]` or `Unit: 10 MW` do, and not as `Site: 100 kW` or `Peak (kW): 90` do."""
    if UNITS & {*words(before)} or re.search(r"(\bin|×)$", before):
        return True
    if match["times"]:
        # In brackets, these are units in common use and not the size of a site.
        return before[-1:] in "([【〔" and bool(re.search(r"[\^*e]|^10 ?mw|^1,?000 ?kw", match[0]))
    return not re.match(r"\W*\d[\d.,]*\s*$", after)


def price_factors(text: str, *, in_title: bool = False) -> set[float]:
    """What each price unit in the text is multiplied by, to be per MWh. Bare cents count as per kWh."""
    text = _spelt(text)
    per = r"(?:/|per|pro) ?" if in_title else r"(?:(?<![a-z])|(?<=[a-z]{2})(?=[kmg]wh))"
    prefixes = re.findall(rf"{per}([kmg](?=wh)|k(?=w)|(?=wh))wh?(?![a-z])", text)
    # CT is also Connecticut, so it is a cent only beside a unit or alone in brackets.
    cents = re.search(
        rf"(?:{_CENTS})[ €]*(?:/|per|pro|[km]wh|[)\]])|cents?(?:per)?[km]wh|ctkwh|¢|cents$", text
    )
    cents = cents if not cents or "k" in prefixes or not cents[0].startswith("ct)") else None
    times = re.search(r"×(10+)", re.sub(r"(?<![a-z])k(?=[€$£]|eur|usd)", "×1000", text))
    scale = (0.01 if cents else 1) * (int(times[1][:12]) if times else 1)
    prefixes = prefixes or (["k"] if cents and not in_title else [])
    return {round(scale * 1e6 / _PREFIXES[prefix], 6) for prefix in prefixes}


def currencies(text: str) -> set[str]:
    """ISO codes or, where there is none, a sign that several currencies share."""
    text = unicodedata.normalize("NFKC", text)
    text = re.sub(r"(?<=\w)[元원](?! ?/)|[元원](?=\w)", "", text)  # These are also parts of common words.
    named = {_NAMES[word] for word in words(text) if word in _NAMES}
    named |= {_SIGNS.get(sign, sign) for sign in (*_SIGNS, *SHARED_SIGNS) if sign in text}
    return named - SHARED_SIGNS.keys() or named


def could_be(said: str, currency: str) -> bool:
    return currency in SHARED_SIGNS.get(said, (said,))


def _spelt(text: str) -> str:
    """In lower case, with every unit as its symbol."""
    text = unicodedata.normalize("NFKC", re.sub(r"(?<=10)(?=[²³⁴⁵⁶])", "^", text))
    text = re.sub(r"(?:(?<=Wh)|(?<=[kMG]W))(?=[A-Z][a-z]{2})", " ", text)
    text = text.lower().replace("_", " ")
    text = re.sub(rf"({'|'.join(QUANTITIES)})(?=wh?$|(?:kilo|mega|giga)?watt)", r"\1 ", text)
    for spelling, symbol in _SPELLINGS.items():
        text = re.sub(spelling, symbol, text)
    return text


def _multiple(text: str) -> float:
    power = re.search(r"[\^*e]\+?(\d)", text)
    return 10.0 ** (int(power[1]) if power else text.count("0"))
