"""OpenQuake's hazard curves in NRML 0.4 and 0.5."""

from xml.etree.ElementTree import Element

import numpy as np

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError, quote
from hazardmap._formats.archives import one_entry
from hazardmap._formats.hazard_curves.curves import (
    HazardCurves,
    Label,
    Request,
    short_of_certain,
    stacked,
)
from hazardmap._formats.hazard_curves.headings import Frequency
from hazardmap._formats.tables.read import LIMIT_MB
from hazardmap._formats.text import parse_xml, read_entry, xml_text

_REMEDY = "Export the curves again."


def read(request: Request) -> HazardCurves:
    name = request.name
    request.refuse_keys("NRML, with no sheets and no names of sites", "site", "sheet")
    entry = one_entry(request.file.file, "hazard curves", LIMIT_MB, r"\.xml$")
    request.review.files.append(entry.file)
    text = xml_text(read_entry(entry, LIMIT_MB, "hazard curves"))
    groups = parse_xml(name, text, _REMEDY).findall(".//{*}hazardCurves")
    places, curves = [], []
    for n in request.choose(list(map(_label, groups))) if groups else ():
        levels, span = _numbers(name, "IMLs", groups[n].findtext("{*}IMLs")), None
        if stated := groups[n].get("investigationTime"):
            span = float(_numbers(name, "investigationTime", stated, 1)[0])
        for curve in groups[n].iterfind("{*}hazardCurve"):
            places.append(_numbers(name, "pos", curve.findtext(".//{*}pos"), 2))
            shares = _numbers(name, "poEs", curve.findtext("{*}poEs"), levels.size)
            shares = short_of_certain(levels, shares)[0]
            curves.append((levels, request.annual_rates(shares, Frequency("probability", span))))
    if not curves:
        raise InputError(f"{name} holds no hazardCurve. {_REMEDY}")
    if (np.abs(places) > (360, 90)).any():
        raise InputError(f"{name} has a pos that is not longitude, then latitude. Write it so.")
    return stacked(name, np.array(places), curves, None)


def _label(group: Element) -> Label:
    measure = group.get("IMT", "").strip().upper() or "no stated IMT"
    if measure == "SA":
        measure = f"SA({group.get('saPeriod', '?')})"
    parts = "statistics", "quantileValue", "sourceModelTreePath", "gsimTreePath"
    return Label(measure, " ".join(filter(None, map(group.get, parts))).strip() or None)


def _numbers(name: str, tag: str, text: str | None, count: int | None = None) -> Array:
    try:
        values = np.array((text or "").split(), float)
    except ValueError:
        values = np.empty(0)
    if not (values.size and np.isfinite(values).all() and count in (None, values.size)):
        raise InputError(
            f"{name}: its {tag} of {quote(text or '')} is not {count or 'a list of'} "
            f"number{'s' * (count != 1)}. {_REMEDY}"
        )
    return values
