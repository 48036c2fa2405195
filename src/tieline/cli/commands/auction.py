"""`tieline auction`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from tieline.cli import options as opt
from tieline.errors import BadInput

if TYPE_CHECKING:
    from tieline.auction.case import Case
    from tieline.auction.clearing import Progress
    from tieline.auction.published import Published
    from tieline.auction.result import Result
    from tieline.files.dialect import Dialect

app = opt.group("Clear, check and explain auctions from files.")

CaseFile = Annotated[
    Path,
    Argument(
        metavar="CASE",
        help="JSON, a CSV or xlsx table, a workbook or folder of tables, or an OMIE curve file.",
    ),
]
ResultFile = Annotated[Path, Argument(metavar="RESULT", help="The result, as JSON.")]


@app.command()
@opt.reads_tables()
def clear(
    case_file: CaseFile,
    output: Annotated[
        list[Path] | None,
        Option(
            "--output",
            "-o",
            metavar="RESULT",
            help="A .json, .csv, .xlsx or .xml (ENTSO-E A44) file; may be repeated.",
        ),
    ] = None,
    report: Annotated[Path | None, Option(metavar="FILE", help="Also write a self-contained HTML report.")] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="By default 10 s, or until there is a valid result.")
    ] = None,
    through_services: opt.ThroughServices = False,
    data: opt.KeptData = None,
    kafka: opt.Kafka = None,
    *,
    dialect: "Dialect",
) -> None:
    """Find the prices, quantities and flows that give the most welfare. Ctrl-C keeps the best so far."""
    import gc

    from tieline.files.cases import read_case
    from tieline.files.output import require_writable
    from tieline.files.text import naming

    opt.require_services(through_services, data, kafka)
    if time_limit is not None and not 0 < time_limit < 1e9:
        raise BadInput("--time-limit: needs a number of seconds above 0")
    targets = [*(output or []), *([report] if report else [])]
    for path in targets:
        require_writable(path)
    gc.freeze()
    gc.set_threshold(1_000_000)  # a large case is a million small tuples, none of them in a cycle
    case = read_case(case_file, dialect)
    with naming(case_file):
        if through_services:
            from tieline.cli.through import clear_through_services

            result, note = clear_through_services(case, time_limit, data, kafka), ""
        else:
            result, note = _clear(case, time_limit)

    from tieline.auction.published import Published
    from tieline.cli.summaries import print_summary
    from tieline.files.results import write_result

    published = Published(case, result)
    for path in targets:
        write_result(path, published, "html" if path is report else None)
    print_summary(published, note)


def _clear(case: "Case", time_limit: float | None) -> "tuple[Result, str]":
    import signal

    from tieline.auction import clearing
    from tieline.auction.deadline import DEFAULT_SECONDS, Deadline
    from tieline.cli.main import started
    from tieline.cli.terminal import status_line

    deadline = Deadline.of(time_limit)
    deadline.started = started()
    signal.signal(signal.SIGINT, lambda *_: setattr(deadline, "interrupted", True))
    with status_line("Looking for a first valid result") as show:

        def on_progress(progress: "Progress") -> None:
            if progress.welfare is not None:
                show(f"{progress.seconds:.1f} s   welfare {progress.welfare:,.2f} EUR   gap {progress.gap:,.2f} EUR")

        result = clearing.clear(case, deadline, on_progress)
    if result.status == "optimal":
        return result, ""
    if not deadline.reached:
        return (
            result,
            "The search has ended; with PUN, legacy or held-back period orders it cannot always prove its "
            "result the best.",
        )
    if deadline.interrupted:
        return result, "Interrupted: this is the best valid result so far."
    if time_limit is None:
        return (
            result,
            f"Stopped at the default time limit of {DEFAULT_SECONDS:g} s; --time-limit sets another.",
        )
    return result, f"Stopped at the time limit of {time_limit:g} s."


def _read_both(case_file: Path, result_file: Path, dialect: "Dialect") -> "tuple[Case, Result]":
    from tieline.auction.validation import validate
    from tieline.files.cases import read_case, read_result
    from tieline.files.text import naming

    case = read_case(case_file, dialect)
    with naming(case_file):
        validate(case)
    return case, read_result(result_file)


@app.command()
@opt.reads_tables()
def verify(
    case_file: CaseFile,
    result_file: ResultFile,
    *,
    dialect: "Dialect",
) -> None:
    """Check any result against every rule. Exits with 1 if one is broken."""
    from tieline.auction import verification
    from tieline.cli.terminal import say

    case, result = _read_both(case_file, result_file, dialect)
    faults = verification.verify(case, result)
    for fault in faults[:100]:
        say(fault)
    if faults:
        say(f"{len(faults):,} broken rule{'s' * (len(faults) > 1)}", "bold red")
        raise Exit(1)
    say(f"The result keeps every rule. Its welfare is {result.welfare:,.2f} EUR.", "green")


@app.command()
@opt.reads_tables()
def explain(
    case_file: CaseFile,
    result_file: ResultFile,
    order: Annotated[str | None, Option(metavar="ID", help="Why this order was accepted or rejected.")] = None,
    zone: Annotated[str | None, Option(metavar="ID", help="What set this zone's prices.")] = None,
    period: Annotated[int | None, Option(metavar="NUMBER", help="With --zone: only this period.")] = None,
    *,
    dialect: "Dialect",
) -> None:
    """Say why an order traded or not, or what set a price. By default: the paradoxically rejected orders."""
    from tieline.auction.published import Published
    from tieline.auction.verification.books import Books, shape_faults
    from tieline.cli.terminal import say

    if period is not None and zone is None:
        raise BadInput("--period goes with --zone")
    case, result = _read_both(case_file, result_file, dialect)
    if faults := shape_faults(Books(case, result)):
        raise BadInput(f"{result_file}: is not a result of this case: {faults[0]}")
    paragraphs = _explanations(Published(case, result), order, zone, period)
    for head, *lines in paragraphs or [
        ["No order is paradoxically rejected. Ask about one with --order, or about a price with --zone."]
    ]:
        say(head, "bold")
        for line in lines:
            say(f"  {line}")


def _explanations(published: "Published", order: str | None, zone: str | None, period: int | None) -> list[list[str]]:
    from tieline.auction.accounts import paradoxes
    from tieline.auction.explanations import explain_order, explain_price

    if order is None and zone is None:
        return [explain_order(published, paradox.id) for paradox in paradoxes(published)]
    paragraphs = [] if order is None else [explain_order(published, order)]
    if zone is not None:
        periods = range(1, len(published.result.prices.get(zone, [0])) + 1) if period is None else [period]
        paragraphs += [explain_price(published, zone, each) for each in periods]
    return paragraphs


@app.command()
@opt.reads_tables()
def convert(
    case_file: CaseFile,
    target: Annotated[Path, Argument(help="A .json file, an .xlsx workbook, or a folder for CSV tables.")],
    *,
    dialect: "Dialect",
) -> None:
    """Write a case in another form."""
    from tieline.files.cases import read_case, write_case

    write_case(target, read_case(case_file, dialect))


@app.command()
def template(
    target: Annotated[
        Path, Argument(help="An .xlsx workbook, a .csv table of steps, a .json file, or a folder.")
    ] = Path("case.xlsx"),
) -> None:
    """Write a small case to fill in. It clears as it stands."""
    from tieline.files.templates import write_template

    if target.exists() and (target.is_file() or any(target.iterdir())):
        raise BadInput(f"{target}: exists already; name another")
    print(f"Wrote {target}. Clear it with: tieline auction clear {target}{write_template(target)}")


@app.command()
def schema() -> None:
    """Print the JSON Schema of a case."""
    from tieline.cli.terminal import print_json
    from tieline.files.cases import case_schema

    print_json(case_schema())
