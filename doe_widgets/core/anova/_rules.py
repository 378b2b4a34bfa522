"""Bertrand's rules, applied one by one. Each step records the cells that it wrote, and why."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from doe_widgets.core._checks import listing
from doe_widgets.core.anova import _ems
from doe_widgets.core.anova._layout import GRAND_MEAN, Term
from doe_widgets.core.anova._math import Formula, joined, plain, row, squared
from doe_widgets.core.anova._notation import Notation

#: A row's name and a column's. The lines outside the table have no row name.
Cell = tuple[str, str]
_ZERO = plain("0")


@dataclass(frozen=True, repr=False)
class Step:
    """One application of a rule.

    `written` holds what it wrote, by (term, column). The model equation, the mean and the total
    have "" for a term. `columns` are those that matter at this point.
    """

    rule: str
    title: str
    why: str
    written: Mapping[Cell, Formula] = field(default_factory=dict)
    columns: tuple[str, ...] = ("symbol",)
    removed: tuple[str, ...] = ()  # rows that are pooled away
    term: str = ""  # whose expected mean square this step finds

    def __repr__(self) -> str:
        return f"Step({self.rule}: {self.title})"


def model_rules(n: Notation) -> Iterator[Step]:
    layout = n.layout
    *effects, residual = every = layout._unpooled
    mains = [term for term in effects if len(term.live) == 1]
    crossed = [term for term in effects if len(term.live) > 1]
    inherited = [term for term in crossed if term.within]
    yield Step(
        "I.1",
        "The constant",
        "Every model starts with a constant μ, the mean over everything.",
        {("", "model"): n.model([])},
    )
    yield Step(
        "I.2",
        "Main effects",
        "Each factor gets a main effect: a Greek letter if it is fixed, a Roman capital if it is "
        "random. A nested factor carries its parents' subscripts in parentheses.",
        {(term.name, "symbol"): n.symbol(term) for term in mains},
    )
    yield Step(
        "I.3",
        "Interactions of crossed factors",
        "Every set of crossed factors gets an interaction. A nested factor has none with its "
        "parent, since each of its levels meets only one level of the parent."
        + ("" if crossed else " No two factors are crossed here."),
        {(term.name, "symbol"): n.symbol(term, nested=False) for term in crossed},
    )
    yield Step(
        "I.4",
        "Interactions inherit nesting",
        "An interaction that involves a nested factor lies within the same parents, so it takes "
        "their subscripts in parentheses." + ("" if inherited else " There is none here."),
        {(term.name, "symbol"): n.symbol(term) for term in inherited},
    )
    yield Step(
        "I.5",
        "The error",
        "The error has a subscript of its own, for the replicates, and is nested in every factor. "
        "It is written even when there is one run a cell.",
        {(residual.name, "symbol"): n.symbol(residual)},
    )
    yield Step(
        "I.6",
        "The model",
        "The response, which bears every subscript, is the sum of all these terms.",
        {("", "model"): n.model(every)},
    )
    yield Step(
        "I.7",
        "Pooling, if you choose",
        "Interactions with blocks or subjects are sometimes assumed absent, and then join the "
        "residual. "
        + (f"That is done for {listing(layout.pooled)}." if layout.pooled else "None is."),
        {("", "model"): n.model(layout.terms)} if layout.pooled else {},
        removed=layout.pooled,
    )


def square_rules(n: Notation) -> Iterator[Step]:
    terms, grand = n.layout.terms, n.mean(frozenset())
    pooled = " The residual also takes those of the pooled terms." if n.layout.pooled else ""
    yield Step(
        "II.1",
        "Start from the model",
        "Each term of the model will have a sum of squares, found from its subscripts alone. "
        "Whether it is fixed or random makes no difference yet.",
    )
    yield Step(
        "II.2",
        "Symbolic products",
        "Multiply a term's subscripts together: those in parentheses as they are, and the others "
        "less one. Then expand.",
        {(term.name, "product"): n.product(term) for term in terms}
        | {(term.name, "expanded"): n.expanded(term) for term in terms},
        ("symbol", "product", "expanded"),
    )
    yield Step(
        "II.3",
        "From products to means",
        "Each piece of the expansion stands for a mean, taken over the subscripts that it lacks "
        "(the dots). The number 1 is the grand mean. The result estimates the term's effect.",
        {(term.name, "deviation"): n.deviation(term) for term in terms},
        ("symbol", "expanded", "deviation"),
    )
    sums = ("symbol", "ss")
    yield Step(
        "II.4",
        "Sums of squares",
        "Square the estimated effect, sum over its subscripts, and multiply by the sizes of the "
        f"other subscripts: the number of observations that share the effect.{pooled}",
        {(term.name, "ss"): n.sum_of_squares(term) for term in terms},
        sums,
    )
    mean = n.multiplier(GRAND_MEAN.subscripts)
    yield Step(
        "II.5",
        "The grand mean's sum of squares",
        "It is the square of the grand mean times the number of observations. Tables leave it out.",
        {("", "mean_ss"): row(mean, "(", grand, squared(")"))},
        sums,
    )
    everything = frozenset(n.all)
    yield Step(
        "II.6",
        "The total sum of squares",
        "Sum the squared deviations from the grand mean. In a balanced layout, the rows of the "
        "table add up to exactly this.",
        {("", "ss"): n.summed(everything, row(n.mean(everything), " − ", grand))},
        sums,
    )
    counts = ("symbol", "product", "df")
    yield Step(
        "II.7",
        "Degrees of freedom",
        f"In each symbolic product, replace every subscript by its number of levels.{pooled}",
        {(term.name, "df"): plain(n.df(term)) for term in terms},
        counts,
    )
    yield Step(
        "II.8",
        "Total degrees of freedom",
        "The grand mean takes one, so the total is the number of observations less one. The rows "
        "must add up to it, which checks the whole model.",
        {("", "df"): plain(n.total_df())},
        counts,
    )


def entry(n: Notation, term: Term, subscript: int, restricted: bool) -> int | None:
    """Rules III.3 and III.4 for one cell. None leaves it to III.5, for the column's size."""
    if subscript in term.within:
        return 1
    if subscript in term.live:
        return int(n.layout._is_random(subscript) or (term.random and not restricted))
    return None


def coefficient(n: Notation, of: Term, term: Term, restricted: bool) -> str:
    """Rule III.7: the coefficient of the parameter of `term` in the expectation for `of`."""
    if not term.subscripts >= of.subscripts:
        return "0"
    entries = {s: entry(n, term, s, restricted) for s in n.all if s not in of.live}
    return "0" if 0 in entries.values() else n.count(s for s, e in entries.items() if e is None)


def expectation_rules(n: Notation, restricted: bool) -> Iterator[Step]:
    terms, grid = n.layout.terms, ("symbol", *n.indices)
    mixed = (
        "In the restricted model, a random interaction also adds to zero over its fixed subscripts."
        if restricted
        else "In the unrestricted model, no random term is constrained."
    )
    yield Step(
        "III.1",
        "Assumptions",
        f"Fixed effects add to zero. Random ones are normal, each with its own variance. {mixed}",
        {(term.name, "assumption"): n.assumption(term, restricted) for term in terms},
        ("symbol", "assumption"),
    )
    yield Step(
        "III.2",
        "An empty table",
        "Draw a row for each term and a column for each subscript.",
        {},
        grid,
    )

    def cells(where: str) -> dict[Cell, Formula]:
        return {
            (term.name, n.indices[s]): plain(str(entry(n, term, s, restricted)))
            for term in terms
            for s in getattr(term, where)
        }

    yield Step(
        "III.3",
        "Subscripts in parentheses",
        "In each row, write 1 under every subscript that is in parentheses.",
        cells("within"),
        grid,
    )
    yield Step(
        "III.4",
        "Fixed or random",
        "Under a row's other subscripts, write 1 if the factor is random and 0 if it is fixed. "
        + (
            "The 0 records that the effects cancel when averaged over that subscript."
            if restricted
            else "But in the unrestricted model a random term never cancels, so it has only 1s."
        ),
        cells("live"),
        grid,
    )
    yield Step(
        "III.5",
        "Fill in the sizes",
        "In each cell that is still empty, write the number of levels of its column.",
        {
            (term.name, n.indices[s]): plain(n.count([s]))
            for term in terms
            for s in n.all
            if s not in term.subscripts
        },
        grid,
    )
    parameters = {term: n.parameter(term) for term in terms}
    yield Step(
        "III.6",
        "One parameter a row",
        "A random term is measured by its variance, and a fixed one by Φ, the sum of its squared "
        "effects over its degrees of freedom.",
        {(term.name, "parameter"): parameter for term, parameter in parameters.items()},
        (*grid, "parameter"),
    )
    for of in terms:
        found = {term: coefficient(n, of, term, restricted) for term in terms}
        present = [term for term in reversed(terms) if found[term] != "0"]
        written = {(term.name, "coefficient"): _ZERO for term in terms}
        written |= {(term.name, "coefficient"): plain(found[term]) for term in present}
        written[of.name, "ems"] = joined(
            " + ", (row("" if found[t] == "1" else f"{found[t]} ", parameters[t]) for t in present)
        )
        title = f"Expected mean square of {of.name}"
        columns = (*grid, "coefficient", "parameter", "ems")
        yield Step("III.7", title, covering(n, of), written, columns, term=of.name)
    yield Step(
        "Short",
        "The short rules",
        "To list the components without the table, work up from the bottom row. Keep a term if it "
        "has all the subscripts of yours, and "
        + (
            "its other subscripts, outside parentheses, are all random."
            if restricted
            else "is random or is your term itself."
        ),
        {
            (of.name, "components"): joined(
                ", ", (parameters[t] for t in reversed(_ems.contributors(n.layout, of, restricted)))
            )
            for of in terms
        },
        ("symbol", "components", "ems"),
    )


def covering(n: Notation, of: Term) -> str:
    """Rule III.7 in words, for one term."""
    return (
        f"Keep the rows that have {', '.join(n.index(of.subscripts))} "
        "among their subscripts. Cover "
        f"column{'s' * (len(of.live) > 1)} {', '.join(n.index(of.live))}, and multiply what is "
        "left in each row: that is the coefficient of its parameter."
    )
