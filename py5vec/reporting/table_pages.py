"""The pages that the front page links to: a search's tables, and the population."""

from pathlib import Path

from py5vec.model import unreal
from py5vec.reporting import attention
from py5vec.reporting.html import render
from py5vec.reporting.section import Section, page_name
from py5vec.searches.population.table import TABLE as POPULATION
from py5vec.storage import Record


def write_section(report: Path, section: Section) -> None:
    render(
        "section.html", report / section.address, section=section, unreal=unreal.label(section.rows)
    )


def write_population(report: Path, population: Record, *, variant: str, folder: str) -> None:
    """`folder` is that of its tables, below results/. Its figure has the page's name."""
    name = page_name("population", variant)
    render(
        "population.html",
        report / f"{name}.html",
        name=name,
        population=population,
        notes=attention.of_population(population["rows"]),
        table=POPULATION,
        variant=variant,
        folder=folder,
        unreal=unreal.label(population["rows"]),
    )
