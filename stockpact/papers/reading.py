"""Typed figures from what the public functions return."""

from typing import TypeVar

from stockpact.analysis.records.analytic import Analytic
from stockpact.analysis.records.cases import CaseFigures, RunResults, StudyFigures
from stockpact.analysis.records.simulated import Simulated
from stockpact.reports.results import Result

_Value = TypeVar("_Value")


def present(value: _Value | None) -> _Value:
    """A figure that some scenarios lack, but that a paper's must have."""
    assert value is not None, "a paper's scenario lacks a figure"
    return value


def study_of(result: Result) -> StudyFigures:
    """The figures of a `run` or a `solve`."""
    assert isinstance(result.record, RunResults)
    return result.record.study


def analytic_of(result: Result) -> Analytic:
    """What the formulas say of a result's only case."""
    (case,) = study_of(result).cases.values()
    return case.analytic


def both_sides(case: CaseFigures) -> tuple[Analytic, Simulated]:
    return case.analytic, present(case.simulated)
