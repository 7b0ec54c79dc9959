"""A column of a table, with all that any output needs to know of it."""

from dataclasses import dataclass

TEXT = ""  # the format of words, and of True or False
COUNT = "d"
AS_MJD = "mjd"  # a `latex_form` that prints a GPS time as a date
LEAST_P_VALUE = 1e-300  # a smaller one is stored as 0


@dataclass(frozen=True)
class Column:
    """One column, as the CSV files, the terminal, the pages, LaTeX and the manual all give it.

    Parameters
    ----------
    name : str
        Its heading in a CSV file, and its key in a row.
    form : str
        The format in which a reader is shown it, such as ``".2e"``.
    meaning : str
        Its entry in the manual's list of columns, in Markdown.
    unit : str
        Such as ``"Hz/s"``. It is empty for a pure number, a strain or text.
    label : str
        Its heading on a page, without the unit. By default it is the name.
    symbol : str
        Its heading in LaTeX, without the unit. By default it is the label.
    latex_form : str
        Its format in LaTeX, if that is not `form`.
    is_exact : bool
        Whether a CSV file has every digit of it, and not ten.
    error : str
        For a measurement of a signal, the name of the column that has its standard deviation.
        LaTeX prints the two together, and only for a detection.
    """

    name: str
    form: str
    meaning: str
    unit: str = ""
    label: str = ""
    symbol: str = ""
    latex_form: str = ""
    is_exact: bool = False
    error: str = ""

    @property
    def heading(self) -> str:
        label = self.label or self.name
        return f"{label} ({self.unit})" if self.unit else label

    def is_below_range(self, value: object) -> bool:
        """Whether this is a p-value too small for a float, which is shown as a bound."""
        return "p_value" in self.name and value == 0

    def text(self, value: object) -> str:
        """A cell as a reader is shown it."""
        if value is None:
            return ""
        if isinstance(value, bool):
            return "yes" if value else "no"
        if self.is_below_range(value):
            return f"<{LEAST_P_VALUE:g}"
        return value if isinstance(value, str) else format(value, self.form)
