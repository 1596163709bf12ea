"""The terms, in the order in which they are written."""

from stockpact.policies.lot_sizing.terms import (
    backlog,
    breaks,
    components,
    elastic,
    following,
    joint,
    missing,
    routes,
    shelf_life,
    sizes,
    workshop,
)

TERMS = (
    shelf_life.add_waste,
    backlog.add,
    missing.add,
    following.add,
    workshop.add,
    sizes.add,
    breaks.add,
    joint.add,
    components.add,
    routes.add,
    elastic.add,
    shelf_life.add,
)
