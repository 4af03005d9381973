"""The units that a line of free text states. That of a value, as in B = 1 T, belongs to the value alone."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_PREFIX = "(?:kilo|centi|milli|micro|mega)?"
_ATOMS = {
    "length": rf"[GMkcmuµμn]?m|[KC][Mm]|[kM]?pc|AU|au|Å|ft|(?i:r_?(?:sun|g)|solrad|\w+ radii|{_PREFIX}met(?:er|re)s?)",
    "field": rf"[Mkmuµμn]?G|[muµμn]?T|Oe|(?i:{_PREFIX}(?:gauss|teslas?))",
    "angle": r"°|(?i:m?rad(?:ians?)?|deg(?:rees?)?|arc(?:min|sec)(?:ute|ond)?s?)",
    "temperature": rf"[GMk]?K|(?i:{_PREFIX}kelvins?)",
    "energy": r"J|(?i:[kmgt]?ev|ergs?|joules?)",
    "frequency": r"[TGMk]?Hz",
}
#: A system of units, which bears on a column of any kind.
SYSTEM = r"SI|MKSA?"
_POWER = r"(?:(?:\^|\*\*)?(?:-?\d|\{-?\d\}|\(-\d\))|⁻?[¹²³])"
_ATOM = f"(?:{'|'.join(_ATOMS.values())}|cc)"
_FACTOR = rf"(?:{_ATOM}|sr|s|c)"
_OVER = r"(?: ?/ ?| per )"
_MENTION = re.compile(
    rf"(?<![^\W\d])(?:{SYSTEM}|(?:(?<![\w.^-])[#1] ?)?/ ?\({_ATOM}[^()]*\)|(?:(?:(?<![\w.^-])[#1] ?)?/ ?|per )?"
    rf"{_ATOM}{_POWER}?(?:[ *.·]{_FACTOR}{_POWER}|{_OVER}(?:{_FACTOR}{_POWER}?|\([^()]*\)))*)(?![\w-])"
)
_NUMBER = r"[-+]?\.?\d[-+\d.eEdD^*{}]*"
_LEAD = re.compile(
    rf"(?:(?:,? (?:is|are))?(?:^| )in(?: units of)? (?P<count>{_NUMBER} ?)?|(?: units?)?\s*[:=]\s*| - | and "
    r"|\s*[(\[{]\s*(?P<power>(?:1e[-+]?\d+|10\^-?\d+) ?)?)$",
    re.IGNORECASE,
)
_VALUE_BEFORE = re.compile(rf"(?i)(?<!col )(?<!column )(?<![^\W\d])(?<![\d.]){_NUMBER}[$\s]*[(\[]?$")
_VALUE_AFTER = re.compile(rf"[)\]]?\s*(?:[:=]\s*{_NUMBER}|{_NUMBER}\s*$)")
_END = re.compile(
    r"\s*(?:$|[,;|)\]}]|\.(?! ?[A-Z]))|\s+(?:(?:and|at|along|for|from|of|with|units?)\b|\w+\s*[:=(\[]|\w+ in )"
)
_OTHER_UNIT = re.compile(r"(?i)(?:,? (?:is|are))? in units of ([^,;]+)")
#: How far before a unit its subject may start.
_REACH = 80


class Mention(NamedTuple):
    """A unit, and the words of its clause that come before it."""

    subject: str
    unit: str
    #: Whether the unit has a factor, as in (1e4 km), which might be a value.
    scaled: bool = False

    def is_about(self, name: str) -> bool:
        """Return whether the subject is the column of this name."""
        start = r"^\W*" if self.scaled else r"(?<![\w/])"
        return bool(name and re.search(rf"(?i){start}{re.escape(name)}s?(?:\(\w+\))?$", self.subject))


def is_unit(text: str) -> bool:
    """Return whether a text is a unit and nothing else."""
    return bool(_MENTION.fullmatch(text)) and not re.fullmatch(SYSTEM, text)


def kind_of(unit: str) -> str | None:
    """Return what a unit measures. A number per volume or per energy is a density."""
    unit = re.sub(rf"^{_NUMBER} ?(?=[^\W\d])", "", unit)
    if kind := next((kind for kind, atom in _ATOMS.items() if re.fullmatch(atom, unit)), None):
        return kind
    energy = f"(?:{_ATOMS['energy']})"
    per_volume = re.search(r"m[\^*{(]*(?:-3|⁻³)|/.*(?:m[\^*{(]*[3³]|cc)", unit)
    per_energy = re.fullmatch(rf"[#1]? ?/ ?{energy}|{energy}[\^*{{(]*(?:-1|⁻¹)[)}}]?", unit)
    return "density" if per_energy or (per_volume and not re.match(rf"{energy}[ /]", unit)) else None


def mentions(text: str) -> Iterator[Mention]:
    """Yield the units that a text states."""
    for match in _MENTION.finditer(text):
        before, after = text[max(0, match.start() - _REACH) : match.start()], text[match.end() :][:_REACH]
        lead = _LEAD.search(before)
        scale = (lead["count"] or lead["power"] or "") if lead else ""
        if _VALUE_AFTER.match(after) or (_VALUE_BEFORE.search(before) and not scale):
            continue
        unit = re.sub(r"^(?:per |/ ?)", "1/", match[0]).replace(" per ", "/")
        # A letter may be anything, as in T Tauri; so may a word amid others, as in the GeV flare.
        signs = bool(lead) + bool(_END.match(after)) + (kind_of(unit) == "density")
        if signs > (len(unit.rstrip("0123456789")) == 1):
            subject = re.split("[,;]", before[: lead.start()] if lead else before)[-1].strip()
            if unit.startswith("1") and before.rstrip().endswith("="):  # n = 1/m^3 may be a value.
                subject = ""
            yield Mention(subject, scale + unit, bool(scale))
    for match in _OTHER_UNIT.finditer(text):
        if not _MENTION.search(match[1]) and not re.search("rest|mass", match[1]):
            yield Mention(re.split("[,;]", text[: match.start()])[-1].strip(), match[1].strip(" ."))


def units_in_name(name: str) -> list[str]:
    """Return the units that the end of a name may stand for, as in ds_km, n/m^3 or dNdE_per_keV."""
    if not (match := re.search(rf"(_per_|[_/])({_ATOM}{_POWER}?)$", name)):
        return []
    return [f"1/{match[2]}", *[match[2]] * (match[1] != "_per_")]
