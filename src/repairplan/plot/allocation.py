"""Figures of the ``allocation`` section."""

from __future__ import annotations

from collections import Counter, defaultdict

from repairplan.models.allocation.result import AllocationResult, Assignment, SiteLoad
from repairplan.models.results.tables import counted, listed, money, number, share
from repairplan.plot import style
from repairplan.plot.style import Figure

_MOST_SITES = 36
_MOST_NODES = 20


def staffing(result: AllocationResult) -> Figure:
    """Draw the departments at each open site by trade, the lowest echelon first, with the site's probability."""
    _check(result)
    largest = sorted(result.sites.items(), key=lambda pair: -sum(pair[1].departments.values()))[:_MOST_SITES]
    sites = dict(sorted(largest, key=lambda pair: pair[1].echelon))
    target = "" if result.target_probability is None else f", against a target of {share(result.target_probability)}"
    figure = style.rows_figure(
        "Departments at each site",
        f"Beside each bar is the site's probability of clearing its cycle{target}."
        + style.part_of(len(sites), len(result.sites), "largest sites"),
        [f"{style.label(name)} · echelon {site.echelon}" for name, site in sites.items()],
        "Departments",
    )
    for (name, trades), colour in zip(_trade_groups(sites), style.COLOURS, strict=False):
        counts = [sum(site.departments.get(trade, 0) for trade in trades) for site in sites.values()]
        texts = [_site_in_words(*pair) for pair in sites.items()]
        bars = {"orientation": "h", "marker_color": colour, "textposition": "inside", "insidetextanchor": "middle"}
        figure.add_bar(
            x=counts,
            y=list(range(len(sites))),
            name=name,
            text=[n or "" for n in counts],
            textangle=0,
            **bars,
            **style.hovering(texts),
        )
    totals = [sum(site.departments.values()) for site in sites.values()]
    style.label_rows(figure, totals, [share(site.probability) for site in sites.values()])
    figure.update_xaxes(style.whole_ticks([0, *totals]))
    return figure


def _trade_groups(sites: dict[str, SiteLoad]) -> list[tuple[str, list[str]]]:
    """Return a label and the trades for each colour. If colours run short, the smallest trades share the last."""
    totals = sum((Counter(site.departments) for site in sites.values()), Counter[str]())
    trades = [trade for trade, _ in totals.most_common()]
    own = len(trades) if len(trades) <= len(style.COLOURS) else len(style.COLOURS) - 1
    rest = [(counted(len(trades) - own, "other trade"), trades[own:])] if trades[own:] else []
    return [(style.label(trade), [trade]) for trade in trades[:own]] + rest


def _site_in_words(name: str, site: SiteLoad) -> str:
    return style.hover(
        f"{name}, echelon {site.echelon}",
        listed([f"{trade} {count:,}" for trade, count in site.departments.items() if count]),
        f"{number(site.arrivals)} machines a cycle from {counted(site.fleets, 'fleet')}",
        f"probability {share(site.probability)}, cost {money(site.costs.total)}",
    )


def flows(result: AllocationResult) -> Figure:
    """Draw where each unit sends its failed machines. Past 20 units or sites, it draws trades and echelons."""
    _check(result)
    rows = [row for row in result.assignments if row.arrivals > 0]
    if not rows:
        raise style.NothingToDraw("no machine fails, so there are no flows to draw.")
    few = {key: len({getattr(row, key) for row in rows}) <= _MOST_NODES for key in ("unit", "site", "type")}
    in_full = few["unit"] and few["site"]
    links: dict[tuple[str, tuple[int, str]], list[Assignment]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.echelon):
        sender = row.unit if in_full else row.type if few["type"] else "All trades"
        place = f"{row.site} · echelon {row.echelon}" if in_full else f"Echelon {row.echelon}"
        links[sender, (row.echelon, place)].append(row)

    senders, places = (list(dict.fromkeys(side)) for side in zip(*links, strict=True))
    echelons = sorted({echelon for echelon, _ in places})
    colours = {echelon: style.COLOURS[at % len(style.COLOURS)] for at, echelon in enumerate(echelons)}
    note = "A band's width is the machines sent in a cycle, and its colour is the echelon."
    note += "" if in_full else " With so many units or sites, it is summed by trade and echelon."
    figure = style.new_figure("Where failed machines go", note, height=150 + 26 * max(len(senders), len(places), 6))
    nodes = {
        "label": [*map(style.label, senders), *(style.label(place, 48) for _, place in places)],
        "color": [style.GREY] * len(senders) + [colours[echelon] for echelon, _ in places],
        "line": {"width": 0},
        "pad": 12,
        "thickness": 14,
        "hoverinfo": "none",
    }
    bands = {
        "source": [senders.index(sender) for sender, _ in links],
        "target": [len(senders) + places.index(place) for _, place in links],
        "value": [sum(row.arrivals for row in group) for group in links.values()],
        "color": [style.translucent(colours[echelon], 0.35) for _, (echelon, _) in links],
        "customdata": [_flow_in_words(sender, place, group) for (sender, (_, place)), group in links.items()],
        "hovertemplate": "%{customdata}<extra></extra>",
    }
    figure.add_sankey(node=nodes, link=bands, arrangement="fixed", textfont={"shadow": "none", "size": 13})
    figure.layout.margin.t = style.TITLE_HEIGHT + 24
    return figure


def _flow_in_words(sender: str, place: str, rows: list[Assignment]) -> str:
    return style.hover(
        f"{sender} → {place}",
        f"{number(sum(row.arrivals for row in rows))} machines a cycle",
        listed(list(dict.fromkeys(row.type for row in rows))),
    )


def _check(result: AllocationResult) -> None:
    style.expect(result, AllocationResult, "result.allocation")
    if not result.sites:
        raise style.NothingToDraw(f"no site is open, so there is nothing to draw. {result.reason or ''}")
