"""What values the DGPs' parameters may take."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from annotated_types import Ge, Gt, Lt

from harness import AddedLater

Rows = Annotated[int, Ge(2)]
Columns = Annotated[int, Ge(1)]
Count = Annotated[int, Ge(0)]
TestRows = Annotated[int, Ge(0), AddedLater()]
Correlation = Annotated[float, Gt(-1), Lt(1)]
Noise = Annotated[float, Ge(0)]
Positive = Annotated[float, Gt(0)]

Function = TypeVar("Function", bound=Callable[..., Any])
Check = Callable[..., None]


def requires(*checks: Check) -> Callable[[Function], Function]:
    """Give a DGP its `check_parameters`, which the host calls with every parameter before any work."""

    def check_parameters(**parameters: Any) -> None:
        for check in checks:
            check(**parameters)

    def attach(dgp: Function) -> Function:
        dgp.check_parameters = check_parameters  # type: ignore[attr-defined]
        return dgp

    return attach


def k_within_p(*, k: int, p: int, **_: Any) -> None:
    if k > p:
        raise ValueError(f"k = {k} true variables do not fit among p = {p}")


def possible_correlation(*, p: int, rho: float | None, design: str = "equicorrelated", **_: Any) -> None:
    if design == "equicorrelated" and rho is not None and 1 + (p - 1) * rho <= 0:
        raise ValueError(f"rho must be above -1/(p - 1) = {-1 / (p - 1):.3g} for {p} equicorrelated variables")
    if design == "independent" and rho:
        raise ValueError("rho has no meaning with design=independent")
