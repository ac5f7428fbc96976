"""The parameters of the generator families, with their defaults and limits."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from benchsuite.errors import InputError, unknown
from benchsuite.formulations.validation import MAX_DENSE, MAX_FACTORED, MAX_USERS
from benchsuite.model.channels import TARGET_GAIN_DB, Target

Side = Annotated[int, Field(ge=1, le=MAX_DENSE)]
LongSide = Annotated[int, Field(ge=1, le=MAX_FACTORED)]
Decibels = Annotated[float, Field(ge=-200, le=200)]


class Strict(BaseModel):
    """A table of a suite file: no unknown keys, no NaN, no silent conversions."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @classmethod
    def parse(cls, values: dict[str, Any], kind: str) -> Self:
        for key in values.keys() - cls.model_fields.keys():
            raise unknown(kind, key, cls.model_fields)
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            first = error.errors()[0]
            reason = first["msg"].removeprefix("Value error, ")
            if not first["loc"]:
                raise InputError(reason) from None
            given = "" if first["type"] == "missing" else f" = {first['input']!r:.60}"
            raise InputError(f"{kind} {first['loc'][0]}{given}: {reason}") from None


class Parameters(Strict):
    def identity(self) -> dict[str, Any]:
        """M, and whatever differs from its default, so that spelling out a default is no change."""
        return {"M": self.model_dump()["M"]} | self.model_dump(exclude_defaults=True)


class Wishart(Parameters):
    M: Side = 16


class Synchronization(Wishart):
    noise: Annotated[float, Field(ge=0)] = 0.5  # an entry's deviation, in units of √M


class Station(Parameters):
    M: LongSide = 16
    N: LongSide = 16
    K: Annotated[int, Field(ge=1, le=MAX_USERS)] = 8
    max_users: Annotated[int, Field(ge=1)] = 5
    n_rx: Annotated[int, Field(ge=1)] = 16
    power: Annotated[float, Field(gt=0)] = 10.0
    snr_db: Decibels = 10.0
    gain_db: Decibels = TARGET_GAIN_DB
    split: Annotated[float, Field(gt=0)] = 0.5

    @model_validator(mode="before")
    @classmethod
    def _follow_M(cls, values: dict[str, Any]) -> dict[str, Any]:
        side = values.get("M", values.get("N", 16))
        return {"M": side, "N": side, "n_rx": side} | values

    def identity(self) -> dict[str, Any]:
        values = {"M": self.M, "N": self.N, "K": self.K} | super().identity() | {"n_rx": self.n_rx}
        return {k: v for k, v in values.items() if not (k in ("N", "n_rx") and v == self.M)}


class Plate(Station):
    form: Literal["auto", "dense", "factored"] = "auto"

    @property
    def factored(self) -> bool:
        return self.form == "factored" or (self.form == "auto" and self.M > 512)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if not self.factored and self.M > MAX_DENSE:
            raise ValueError(f'M = {self.M} is past the dense limit of {MAX_DENSE}; use "factored"')
        if self.N * self.K > MAX_DENSE**2:
            raise ValueError(f"N·K = {self.N * self.K} is past the limit of {MAX_DENSE}²")
        return self


class Design(Station):
    M: Side = 16
    N: Side = 16
    kappa: Annotated[float, Field(ge=0, le=1)] = 0.5


class Step(Design):
    target: Target = "point"


class Coverage(Design):
    antenna: Literal["plate", "conventional"] = "plate"
    bins: Annotated[int, Field(ge=1)] = 12
    bin: Annotated[int, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        if self.bin >= self.bins:
            raise ValueError(f"bin = {self.bin} must be below bins = {self.bins}")
        return self
