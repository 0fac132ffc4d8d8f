// The front's plot. Python lays out the figures; this fills their traces from the selection.

function showFront(selection) {
  const plot = byId("front");
  const kinds = selection.kinds.filter((kind) => kind !== "3d" || HAS_WEBGL);
  const axes = { ...selection.axes };
  let kind = kinds[0];
  let drawn = 0;

  const escapeText = (text) => text.replace(/[&<>$]/g, (letter) => `&#${letter.charCodeAt(0)};`);
  const key = selection.columns.filter((column) => column.role === "objective").slice(0, 8);

  function hover(design, shown) {
    const lines = [...new Set([...shown, ...key])].map(
      (column) => `${column.name}: ${selection.text(column, design)} ${column.unit}`,
    );
    return [selection.label(design), ...lines].map(escapeText).join("<br>");
  }

  function filled(trace, designs, changes = {}) {
    const names = kind === "2d" ? axes : trace.meta.axes;
    const result = { ...structuredClone(trace), ...changes, customdata: designs };
    const shown = Object.keys(trace.meta.axes).map((axis) => {
      const column = selection.column.get(names[axis]);
      result[axis] = designs.map((design) => column.values[design]);
      if (trace.meta.group === "recommended") result[`error_${axis}`] = { ...column.errorBar };
      if (column.errorBars && [selection.main, "baseline"].includes(trace.meta.group)) {
        result[`error_${axis}`] = { ...column.errorBars, array: designs.map((design) => column.errorBars.array[design]) };
      }
      return column;
    });
    result.hovertext = designs.map((design) => hover(design, shown));
    return result;
  }

  function traces(figure) {
    const [faint, solid, rings] = [[], [], []];
    for (const trace of figure.data) {
      const { group } = trace.meta;
      const all = selection.members(group);
      const landmark = group === "baseline" || group === "recommended";
      const dims = !landmark && selection.listedGroups.has(group);
      const kept = dims ? all.filter((design) => selection.passes(design)) : all;
      const own = filled(trace, kept, { uid: `${kind}-${solid.length}` });
      if (dims) own.visible = true;
      solid.push(own);
      if (kept.length < all.length) {
        const marker = { color: COLOURS.line, size: trace.marker.size };
        const rest = all.filter((design) => !selection.passes(design));
        faint.push(filled(trace, rest, { marker, showlegend: false, visible: true }));
      }
      if (group !== selection.main) continue;
      if (selection.colour) own.marker.color = kept.map((design) => selection.colourOf(design));
      const size = { "2d": 24, matrix: 16, "3d": 13 }[kind];
      const marker = { symbol: "circle-open", size, color: COLOURS.orange, line: { width: 2 } };
      const ring = { marker, name: "shown", legendgroup: "shown", hoverinfo: "skip" };
      rings.push(filled(trace, [selection.focus], ring));
    }
    // An empty trace carries the colour bar, so that the bar stays when nothing is selected.
    const marker = { color: [0], coloraxis: "coloraxis" };
    const bar = { type: solid[0].type, mode: "markers", x: [null], y: [null], z: [null], marker };
    return [...faint, ...solid, ...rings, ...(selection.colour ? [{ ...bar, showlegend: false }] : [])];
  }

  function draw() {
    const figure = selection.figures[kind];
    const layout = structuredClone(figure.layout);
    if (kind === "2d") {
      layout.xaxis = structuredClone(selection.column.get(axes.x).axis);
      layout.yaxis = structuredClone(selection.column.get(axes.y).axis);
    }
    if (selection.colour) layout.coloraxis = structuredClone(selection.colour.coloraxis);
    layout.dragmode = kind === "3d" ? "turntable" : "select";
    // Zoom and legend last until the axes change; plotly's own selection never does.
    layout.uirevision = `${kind} ${axes.x} ${axes.y}`;
    layout.selectionrevision = ++drawn;
    layout.selections = [];
    layout.margin.t = 54; // room for the tool bar above the legend
    plot.style.height = `${(layout.height ??= 500)}px`;
    byId("axes").hidden = kind !== "2d";
    for (const button of byId("kinds").children) {
      button.setAttribute("aria-pressed", button.value === kind);
    }
    return Plotly.react(plot, traces(figure), layout, PLOT_CONFIG);
  }

  function menu(id, chosen, choose, ...first) {
    const options = selection.columns
      .filter((column) => column.drawable)
      .map((column) => element("option", { value: column.name }, column.name));
    byId(id).append(...first, ...options);
    byId(id).value = chosen;
    byId(id).addEventListener("change", (event) => choose(event.target.value));
  }

  for (const axis of ["x", "y"]) {
    menu(`${axis}-axis`, axes[axis], (name) => {
      axes[axis] = name;
      draw();
    });
  }
  menu(
    "colour",
    selection.colour?.name ?? "",
    (name) => selection.update({ colour: selection.column.get(name) ?? null }),
    element("option", { value: "" }, "none"),
  );
  byId("kinds").hidden = kinds.length < 2;
  for (const value of kinds) {
    const onclick = () => {
      kind = value;
      draw();
    };
    const name = { "2d": "2-D", "3d": "3-D", matrix: "Matrix" }[value];
    byId("kinds").append(element("button", { value, onclick }, name));
  }

  selection.listen(draw);
  // Plotly must finish with its own event before the plot is drawn again.
  const later = (changes) => setTimeout(() => selection.update(changes));
  plot.on("plotly_click", ({ points: [point] }) => {
    if (point.customdata !== undefined && point.customdata !== selection.focus) {
      later({ focus: point.customdata });
    }
  });
  plot.on("plotly_selected", (event) => {
    if (!event?.range && !event?.lassoPoints) return;
    later({ boxed: event.points.length ? new Set(event.points.map((p) => p.customdata)) : null });
  });
  plot.on("plotly_deselect", () => later({ boxed: null }));
}
