"""The keys that describe what is uncertain, and how its prior is computed."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from statfem.case.schema.base import Count, Number, Positive, Section, Text, Whole, either, one_of
from statfem.gaussian.kernels import KERNELS

KernelName: Any = one_of(KERNELS)
PriorMethod: Any = one_of(["chaos", "monte_carlo"])
DesignName: Any = one_of(["stable", "random"])


class NormalSpec(Section):
    """A normal distribution."""

    mean: Number
    """Its mean."""
    std: Positive
    """Its standard deviation."""


class LognormalSpec(Section):
    """A positive quantity whose logarithm is normal."""

    mean: Positive
    """Of the quantity itself, not of its logarithm."""
    std: Positive
    """Likewise."""
    truncation: Annotated[Count, Field(le=20)] | None = None
    """Use the paper's Hermite expansion up to this degree instead of the exact distribution."""


class UniformSpec(Section):
    """A uniform distribution."""

    low: Number
    """Its least value."""
    high: Number
    """Its greatest value."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError("`low` must be below `high`.")
        return self


class RandomField(Section):
    """A lognormal field with a mean of one that multiplies a modulus."""

    relative_std: Positive
    """Its standard deviation at a point."""
    length: Positive
    """Its correlation length: about the size of the smallest feature to be found."""
    kernel: KernelName = "matern32"
    """Its correlation function."""
    terms: Annotated[Count, Field(le=1000)] = 100
    """Of the Karhunen-Loève expansion. Chaos costs six solves for each."""


class Parameter(Section):
    """One of `value`, `lognormal`, `normal` and `uniform`."""

    value: Number | None = None
    """A known value, for use with `field`."""
    lognormal: LognormalSpec | None = None
    """The usual choice for a modulus."""
    normal: NormalSpec | None = None
    """The usual choice for a load."""
    uniform: UniformSpec | None = None
    """For a quantity with hard limits."""
    field: RandomField | None = None
    """Lets a modulus vary in space."""
    unit: Text | None = None
    """A label for the report, which converts nothing. Default: that of the keys that name this parameter."""

    @model_validator(mode="after")
    def _one_distribution(self) -> Self:
        self.exactly_one("value", "lognormal", "normal", "uniform")
        return self

    @property
    def mean(self) -> float:
        if self.uniform is not None:
            return (self.uniform.low + self.uniform.high) / 2
        return own.mean if (own := self.lognormal or self.normal) else float(self.value or 0)


ParameterValue: Any = either(number=Number, mapping=Parameter)
Value: Any = either(number=Number, text=str, mapping=Parameter)
Step: Any = either(number=Number, mapping=dict[str, Number])
Vector: Any = either(list=list[Value], number=Number, text=str, mapping=Parameter)


class PriorSpec(Section):
    """How each model's prior is computed."""

    method: PriorMethod = "chaos"
    """Regression polynomial chaos, or Monte Carlo."""
    degree: Annotated[Count, Field(le=20)] | None = None
    """Of the chaos. Default: 6 for one variable, falling to 1 for more than 12. With it, every sample is solved."""
    samples: Annotated[Count, Field(ge=2, le=10_000_000)] | None = None
    """The number of solves. Default: the fewest that the chaos needs, or 1,000 for Monte Carlo."""
    design: DesignName = "stable"
    """Where chaos samples: at Gauss or Sobol points, or at `random` ones as in the paper."""
    check_samples: Annotated[Whole, Field(le=10_000_000)] = 0
    """Also compute a Monte Carlo prior with this many samples, to compare with the chaos."""
    modes: Annotated[Count, Field(le=5000)] = 500
    """The most modes that a Monte Carlo prior stores."""
    model_error: bool = True
    """Whether a built-in model's prior holds the ways in which it may be wrong. The `published` method needs none."""
    load_steps: Annotated[list[Step], Field(min_length=1)] | None = None
    """Further loads at which a nonlinear model is solved, beside its datasets': a factor, or one by load case."""
    batch_size: Count | None = None
    """Samples in each job, unless they are superposed. Default: from the size of the mesh."""

    @model_validator(mode="after")
    def _keys_suit_method(self) -> Self:
        if self.method == "monte_carlo" and (self.degree or self.check_samples or self.design != "stable"):
            raise ValueError("`degree`, `design` and `check_samples` belong to `method: chaos`. Remove them.")
        return self
