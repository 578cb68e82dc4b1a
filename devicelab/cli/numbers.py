"""Types of options that are numbers, with or without a percent sign."""

import math
from typing import Any

import click


class Number(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        text: Any = str(value).strip().removesuffix("%")
        number = super().convert(text, param, ctx)
        if math.isnan(number):
            self.fail(f"{value} is not a number.", param, ctx)
        return number


class Percent(click.ParamType):  # type: ignore[type-arg]
    """A share from 0 to `most` percent, as a fraction."""

    name = "percent"

    def __init__(self, most: float = 100) -> None:
        self.most = most

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        try:
            percent = float(str(value).strip().removesuffix("%"))
        except ValueError:
            percent = math.nan
        if not 0 <= percent <= self.most:
            self.fail(f"{value!r} is not a percentage from 0 to {self.most:g}.", param, ctx)
        return percent / 100
