"""Random expressions of two species and two parameters."""

from cellkin.lineage.model.expressions.operators import COMPARISONS, FUNCTIONS

LEAVES = ["X", "Y", "volume", "time", "age", "a", "b", "0", "1", "2", "3", "0.5"]
FORMS = [
    *(f"({{}} {operator} {{}})" for operator in [*"+-*/^" * 3, *COMPARISONS]),
    *(f"{name}({{}})" for name, function in FUNCTIONS.items() if function.is_unary),
    "-({})",
    "if({}, {}, {})",
    "min({}, {})",
    "max({}, {})",
]


def random_expression(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(LEAVES)
    return rng.choice(FORMS).format(*(random_expression(rng, depth - 1) for _ in range(3)))
