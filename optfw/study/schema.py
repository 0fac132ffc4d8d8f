"""The keys of a study file."""

from typing import Any, Literal

from pydantic import ConfigDict, Field, field_validator

from optfw.errors import InputError
from optfw.study.toml_file import Section


class VariableKeys(Section):
    type: Literal["real", "integer", "discrete", "choice", "permutation"] | None = None
    low: float | int | str | None = None
    high: float | int | str | None = None
    size: int | None = None
    step: float | int | str | None = None
    values: list[Any] | None = None
    log: bool | None = None
    unit: str | None = None
    when: str | None = None

    @field_validator("type", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value


class ModelKeys(Section):
    """One of the four sources; the other keys are that source's options."""

    model_config = ConfigDict(extra="allow", strict=True)

    function: str | None = None
    table: str | list[str] | None = None
    command: list[str] | None = None
    workbook: str | None = None

    @field_validator("command", mode="before")
    @classmethod
    def _no_shell(cls, value: Any) -> Any:
        if isinstance(value, str):
            raise InputError('no shell is used: write a list, such as ["solver", "-i", "job.inp"]')
        return value


class AxiomsKeys(Section):
    requirements: list[str] | None = None
    design_parameters: list[str] | None = None
    threshold: float | None = None
    ranges: dict[str, Any] | None = None


class SearchKeys(Section):
    driver: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    # Counts are checked by `optimize`, which also takes 1e4 for a whole number.
    budget: int | float | None = None
    seed: int | None = None
    initial: str | list[Any] | None = None
    batch_size: int | None = None
    workers: int | None = None
    scheduler: str | None = None
    slurm: dict[str, Any] | None = None
    timeout: float | str | None = None
    asynchronous: bool | None = None
    max_time: float | str | None = None
    stop_when: str | None = None
    patience: int | float | None = None
    same_model: bool | None = None
    reuse: str | list[str] | None = None


class PlanKeys(Section):
    plan: str | None = None
    count: int | None = None
    levels: int | None = None
    resolution: int | None = None
    alpha: float | str | None = None
    fit: str | None = None
    centre_points: int | None = None
    repeats: int | None = None
    blocks: int | None = None
    randomize: bool | None = None
    seed: int | None = None


class StudyKeys(Section):
    problem: str | None = None
    model: ModelKeys | None = None
    name: str | None = None
    description: str | None = None
    minimize: list[str] | str | None = None
    maximize: list[str] | str | None = None
    robust: bool | None = None
    noisy: bool | list[str] | str | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)
    variables: dict[str, Any] = Field(default_factory=dict)
    outputs: dict[str, str | float] = Field(default_factory=dict)
    constraints: dict[str, str | bool] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    baselines: dict[str, dict[str, Any]] = Field(default_factory=dict)
    tolerances: dict[str, Any] = Field(default_factory=dict)
    axioms: AxiomsKeys | None = None
    plan: PlanKeys = Field(default_factory=PlanKeys)
    search: SearchKeys = Field(default_factory=SearchKeys)
