"""Prices as an ENTSO-E publication document (IEC 62325-451-3, document type A44)."""

from datetime import UTC, datetime
from hashlib import sha256
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from tieline.auction.published import Published
from tieline.market.calendar import utc_text

_NAMESPACE = "urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3"
_EIC_CODES = {
    "AT": "10YAT-APG------L",
    "BE": "10YBE----------2",
    "BG": "10YCA-BULGARIA-R",
    "CZ": "10YCZ-CEPS-----N",
    "DE": "10Y1001A1001A82H",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "EE": "10Y1001A1001A39I",
    "ES": "10YES-REE------0",
    "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C",
    "GR": "10YGR-HTSO-----Y",
    "HR": "10YHR-HEP------M",
    "HU": "10YHU-MAVIR----U",
    "LT": "10YLT-1001A0008Q",
    "LV": "10YLV-1001A00074",
    "NL": "10YNL----------L",
    "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9",
    "NO5": "10Y1001A1001A48H",
    "PL": "10YPL-AREA-----S",
    "PT": "10YPT-REN------W",
    "RO": "10YRO-TEL------P",
    "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L",
    "SE4": "10Y1001A1001A47J",
    "SI": "10YSI-ELES-----O",
    "SK": "10YSK-SEPS-----K",
    "SEM": "10Y1001A1001A59C",
    "NORD": "10Y1001A1001A73I",
    "CNOR": "10Y1001A1001A70O",
    "CSUD": "10Y1001A1001A71M",
    "SUD": "10Y1001A1001A788",
    "CALA": "10Y1001C--00096J",
    "SICI": "10Y1001A1001A75E",
    "SARD": "10Y1001A1001A74G",
}
"""A zone with any other id is written as it is, so name it by its EIC code."""


def price_document(published: Published, zones: list[str]) -> bytes:
    """One time series a zone, with every point written out, rounded to the cent."""
    horizon, prices = published.horizon, published.result.prices

    def interval(parent: Element, tag: str) -> None:
        span = SubElement(parent, tag)
        _add(span, "start", utc_text(horizon.start_ns))
        _add(span, "end", utc_text(horizon.end_ns))

    document = Element("Publication_MarketDocument", xmlns=_NAMESPACE)
    _add(
        document,
        "mRID",
        sha256(repr((horizon.start_ns, [prices[zone] for zone in zones])).encode()).hexdigest()[:32],
    )
    _add(document, "revisionNumber", "1")
    _add(document, "type", "A44")
    for party, role in (("sender", "A32"), ("receiver", "A33")):
        _add(document, f"{party}_MarketParticipant.mRID", "TIELINE", codingScheme="A01")
        _add(document, f"{party}_MarketParticipant.marketRole.type", role)
    _add(document, "createdDateTime", datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"))
    interval(document, "period.timeInterval")
    for number, zone in enumerate(zones, 1):
        series = SubElement(document, "TimeSeries")
        _add(series, "mRID", str(number))
        _add(series, "auction.type", "A01")
        _add(series, "businessType", "A62")
        for domain in ("in_Domain.mRID", "out_Domain.mRID"):
            _add(series, domain, _EIC_CODES.get(zone, zone), codingScheme="A01")
        _add(
            series,
            "contract_MarketAgreement.type",
            "A07" if (published.case.rulebook or "").startswith("sidc") else "A01",
        )
        _add(series, "currency_Unit.name", "EUR")
        _add(series, "price_Measure_Unit.name", "MWH")
        _add(series, "curveType", "A01")
        period = SubElement(series, "Period")
        interval(period, "timeInterval")
        _add(period, "resolution", f"PT{horizon.zones[zone].mtu}M")
        for position, price in enumerate(prices[zone], 1):
            point = SubElement(period, "Point")
            _add(point, "position", str(position))
            _add(point, "price.amount", f"{round(price, 2) + 0.0:.2f}")
    indent(document)
    return bytes(tostring(document, "utf-8", xml_declaration=True)) + b"\n"


def _add(parent: Element, tag: str, text: str, **attributes: str) -> None:
    SubElement(parent, tag, attributes).text = text
