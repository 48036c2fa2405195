"""Checks a result against every rule of the auction.

It reads only the case and the result, and shares no code with the solver, so that a fault there
cannot hide itself here. Tie-breaks choose among valid results and are not checked.
"""

from tieline.auction.case import Case
from tieline.auction.result import Result
from tieline.auction.verification.books import Books, shape_faults
from tieline.auction.verification.network import check_network
from tieline.auction.verification.orders import check_orders


def verify(case: Case, result: Result) -> list[str]:
    """One sentence for each broken rule. The case must have passed validation."""
    books = Books(case, result)
    if faults := shape_faults(books):
        return faults
    check_orders(books)
    check_network(books)
    allowance = 0.02 + 1e-10 * abs(books.welfare)
    if abs(result.welfare - books.welfare) > allowance:
        books.fault(f"welfare: stated as {result.welfare:.2f} EUR, but it is {books.welfare:.2f} EUR")
    if result.bound < books.welfare - allowance:
        books.fault("bound: lies below the welfare")
    if result.status == "optimal" and result.bound - result.welfare > 1 + allowance:
        books.fault("status: optimal, but the bound lies more than 1 EUR above the welfare")
    return books.faults
