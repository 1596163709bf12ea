"""The rules of docs/architecture.md that the import contracts cannot state."""

import grimp
import networkx as nx

import stockpact

# A Mesa agent is made by its model, and holds it.
MESA_PAIR = {"stockpact.agents.firm", "stockpact.agents.model"}


def test_no_files_import_each_other_in_a_circle():
    """The graph has every import statement, type-only and late ones too."""
    imports = grimp.build_graph("stockpact", cache_dir=None)
    graph = nx.DiGraph({m: imports.find_modules_directly_imported_by(m) for m in imports.modules})
    circles = [group for group in nx.strongly_connected_components(graph) if len(group) > 1]
    assert circles == [MESA_PAIR]


def test_a_policy_is_only_the_rule_that_a_user_writes():
    base = stockpact.Policy.__base__
    own = {name for name in vars(stockpact.Policy) if not hasattr(base, name)}
    assert own == {"order", "start", "opening_stock", "random"}
