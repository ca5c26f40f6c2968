"""The words of a heading, in any letter case, run together or not."""

import re
import unicodedata
from functools import lru_cache


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


STARTS = _set("start starts starting begin begins beginning beg hb from von ab beginn anfang debut début")
STARTS |= _set("inicio fra från 開始 开始 시작 начало")
ENDS = _set("end ends ending ended he to until bis ende fin til till 終了 结束 종료 конец")
SPANS = _set("hour hours hr interval intervals period periods")
PERIODS = _set("period periods periodo slot sp isp ptu block code コード コマ")
DAY_AHEAD = _set("da dam dayahead elspot 前日")
REAL_TIME = _set("rt rtm rtd rtpd fmm realtime")
QUANTITIES = _set("load loads demand consumption energy power usage value last verbrauch leistung 需要 実績")
UNITS = _set("unit units uom einheit unité unidad enhet 単位 单位 단위")
MONEY = _set("currency währung devise valuta moneda 通貨")
CODES = _set("usd eur jpy gbp chf cad aud nzd sgd nok sek dkk pln czk huf cny krw inr brl mxn zar rub uah")
ZONES = _set("utc gmt ept cpt mpt ppt est edt cst cdt mst mdt pst pdt cet cest mez mesz eet eest jst kst")
_OTHERS = _set(
    "time times date datetime stamp timestamp ts dt day ahead real local delivery settlement trading opr "
    "operating reading read meter valid mtu zone tz offset price prices lmp lbmp spp spot total actual net "
    "system market run id type product dst flag is repeated repeat daylight saving savings quarter number "
    "per kwh mwh cents cent ct in of measure point zeit datum stunde"
)
_KNOWN = STARTS | ENDS | SPANS | PERIODS | DAY_AHEAD | REAL_TIME | QUANTITIES | UNITS | MONEY | CODES | ZONES
_KNOWN |= _OTHERS
_LONGEST = 60
# These mean the same beside a word that we do not know.
_AFFIX = re.compile(
    r"(^(?:utc|gmt)|(?:utc|gmt|endtime|starttime)$|dayahead|realtime|終了|開始|単位|コード|コマ)"
)


def words(text: str) -> list[str]:
    """`HourUTC`, `hour_utc` and `HOURUTC` are all hour, utc. `Weekend` stays one word."""
    found: list[str] = []
    for run in re.findall(r"[^\W\d_]+", unicodedata.normalize("NFKC", text)):
        humps = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", run).lower().split()
        pieces = [piece for hump in humps for piece in _AFFIX.split(hump) if piece]
        found += _known_parts(run.lower()) or [
            word for piece in pieces for word in _known_parts(piece) or [piece]
        ]
    return found


@lru_cache(maxsize=4096)
def _known_parts(run: str) -> tuple[str, ...]:
    """The known words that make up the whole run, longest first; none if it has other letters."""
    if run in _KNOWN:
        return (run,)
    for cut in range(len(run) - 1, 1, -1) if len(run) <= _LONGEST else ():
        if run[:cut] in _KNOWN and (rest := _known_parts(run[cut:])):
            return (run[:cut], *rest)
    return ()
