"""Small files in the publishers' layouts, with made-up prices."""

from datetime import datetime, timedelta
from pathlib import Path


def write(path, text, encoding="utf-8"):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def marginal(path, day, periods, offset=0):
    """Portugal's price is the period's number plus `offset`; Spain's is 100 more."""
    kind = "MARGINALPIBC" if "pibc" in Path(path).name else "MARGINALPDBC"
    periods = range(1, periods + 1) if isinstance(periods, int) else periods
    rows = [f"{day.replace('-', ';')};{n};{n + offset};{n + offset + 100};" for n in periods]
    return write(path, "\r\n".join([f"{kind};", *rows, "*"]))


def report(path, day, title, labels, rows, issued="01/01/2009 - 10:00"):
    lines = [f"OMIE - Mercado de electricidad;Fecha Emisión :{issued};;{day};{title};;;;", ""]
    lines.append(";".join(["", *map(str, labels), ""]))
    lines += [";".join([name, *(f"{cell:>8}" for cell in cells), ""]) for name, cells in rows.items()]
    return write(path, "\n".join(lines), "latin-1")


def time_series(
    start, hours, minutes, points, zone="10YES-REE------0", contract="A01", sequence=0, curve="A03"
):
    end = datetime.fromisoformat(start) + timedelta(hours=hours)
    tag = "classificationSequence_AttributeInstanceComponent.position"
    listed = "".join(
        f"<Point><position>{position}</position><price.amount>{price}</price.amount></Point>"
        for position, price in points.items()
    )
    return f"""<TimeSeries><in_Domain.mRID>{zone}</in_Domain.mRID>
        <contract_MarketAgreement.type>{contract}</contract_MarketAgreement.type>
        <currency_Unit.name>EUR</currency_Unit.name>{f"<{tag}>{sequence}</{tag}>" if sequence else ""}
        <curveType>{curve}</curveType><Period>
        <timeInterval><start>{start}Z</start><end>{end:%Y-%m-%dT%H:%M}Z</end></timeInterval>
        <resolution>PT{minutes}M</resolution>{listed}</Period></TimeSeries>"""


def a44(path, *series, revision=1, kind="A44"):
    return write(
        path,
        '<?xml version="1.0" encoding="utf-8"?>\n<Publication_MarketDocument xmlns="urn:example:7:3">'
        f"<revisionNumber>{revision}</revisionNumber><type>{kind}</type>{''.join(series)}"
        "</Publication_MarketDocument>",
    )


def quoted_csv(path, *rows):
    return write(path, "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows))


def curves(path, day, periods, recent=False):
    """`periods` maps a label to its bids: (country, V or C, MW, price, MW matched[, kind])."""

    def number(value):
        return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))

    first, volume = ("Periodo", "Potencia") if recent else ("Hora", "Energía")
    lines = [f"OMIE - Mercado de electricidad;;;{day};Mercado diario;;;;", ""]
    lines.append(
        f"{first};Fecha;Pais;Unidad;Tipo Oferta;{volume} Compra/Venta;Precio Compra/Venta;"
        f"Ofertada (O)/Casada (C);{'Tipología de Oferta;' * recent}"
    )
    lines += [
        f"{label};{day};{country};;{side};{number(mw)};{number(price)};{status};"
        + f"{[*kind, 'S'][0]};" * recent
        for label, bids in periods.items()
        for country, side, offered, price, matched, *kind in bids
        for status, mw in (("O", offered), ("C", matched))
        if mw
    ]
    return write(path, "\r\n".join([*lines, ";;;;;;;;"]), "latin-1")
