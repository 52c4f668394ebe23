"""Where stm32-metapac is wrong or silent."""

from .metapac import Struct


def corrected(part: Struct) -> list[Struct]:
    """Copies of a part's peripherals."""
    found = {p["name"]: dict(p) for p in part["peripherals"] if p["name"] not in ("UID", "VREFINTCAL")}
    for name in "UART4", "UART5":
        if name in found and not found[name]["registers"]:
            found[name]["registers"] = found["USART1"]["registers"]
    return list(found.values())
