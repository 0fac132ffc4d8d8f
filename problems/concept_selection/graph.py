"""A net as a graph of places and transitions, and that graph as DOT text."""

from dataclasses import dataclass

from optfw_problems.concept_selection.net import Net

_DOT_SHAPES = {"decision": "box", "function": "box", "and": "diamond"}


@dataclass(frozen=True)
class Node:
    """`kind` is variable, decision, value, and, function or loop; `key` tells namesakes apart."""

    kind: str
    label: str
    key: tuple[str | int, ...] = ()


def arcs(net: Net) -> list[tuple[Node, Node]]:
    """Every arc. A guard with several terms has an "and" node for each; any of them enables."""
    found = []
    values = {}
    for name, variable in net.variables.items():
        decision = Node("decision", f"decide {name}")
        found.append((Node("variable", name), decision))
        for value in variable.values:
            values[name, value] = Node("value", f"{name}={value}")
            found.append((decision, values[name, value]))
    for function in net.functions:
        transition = Node("function", function.name)
        for number, term in enumerate(function.guard):
            target = transition
            if len(function.guard) > 1:
                target = Node("and", "and", (function.name, number))
                found.append((target, transition))
            found += [(values[place], target) for place in term]
        loop = Node("loop", str(function.reliability), (function.name,))
        found += [(loop, transition), (transition, loop)]
        found += [(transition, Node("variable", name)) for name in net.variables]
    return found


def nodes(links: list[tuple[Node, Node]]) -> list[Node]:
    """The nodes that these arcs join, in order of appearance."""
    return list(dict.fromkeys(node for link in links for node in link))


def dot_text(name: str, net: Net) -> str:
    """The net for Graphviz. The stop has a double border; arcs back to the variables are dashed."""
    links = arcs(net)
    ids = {node: f"n{number}" for number, node in enumerate(nodes(links))}
    lines = [f"digraph {_quoted(name)} {{", "  rankdir=LR;"]
    for node, identifier in ids.items():
        border = ", peripheries=2" if node == Node("function", net.stop) else ""
        shape = _DOT_SHAPES.get(node.kind, "ellipse")
        lines.append(f"  {identifier} [label={_quoted(node.label)}, shape={shape}{border}];")
    for start, end in links:
        style = " [style=dashed, color=gray, constraint=false]" if end.kind == "variable" else ""
        lines.append(f"  {ids[start]} -> {ids[end]}{style};")
    return "\n".join([*lines, "}"])


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
