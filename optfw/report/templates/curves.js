// A panel for each array variable and array output: the selected design beside the baseline.

function showCurves(selection) {
  const holder = byId("curves");
  if (!holder) return;
  const { names, units, axes, designs, left_out: leftOut } = selection.curves;
  const baseline = selection.members("baseline")[0];
  const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  const titled = (name, unit) => plain(unit ? `${name} (${unit})` : name);
  const across = byId("curve-axis");
  const drawn = names.filter((name) => !axes.includes(name) || axes.length === names.length);
  across.append(element("option", { value: "" }, "the index"), ...names.map((name) => element("option", {}, name)));
  across.value = drawn.length < names.length ? axes[0] : "";
  across.parentElement.hidden = names.length < 2;

  function profile(name, design) {
    const columns = selection.profiles[name].map((own) => selection.column.get(own));
    return { x: [...columns.keys()], y: columns.map((column) => column.values[design]), axis: "" };
  }

  function curve(name, design) {
    const own = designs[design]?.[name];
    if (!own) return null;
    const other = across.value === name ? null : designs[design][across.value];
    if (other?.length === own.length) return { x: other.y, y: own.y, axis: across.value };
    return { x: own.at ?? [...own.y.keys()], y: own.y, axis: "" };
  }

  function panel(name, unit, read, categories) {
    const node = element("div", { class: "curve", "data-name": name });
    holder.append(node);
    return () => {
      const lines = [[selection.focus, { color: COLOURS.orange, width: 2.5 }]];
      if (baseline !== undefined && baseline !== selection.focus) {
        lines.unshift([baseline, { color: COLOURS.slate, width: 1.6, dash: "dash" }]);
      }
      const found = lines.map(([design, line]) => ({ design, line, ...read(name, design) })).filter(({ y }) => y);
      const axis = found.at(-1)?.axis ?? "";
      const data = found.filter((one) => one.axis === axis).map(({ design, line, x, y }) => ({
        x, y, line: y.length > 200 ? { ...line, width: 1.3 } : line, zorder: design === baseline ? 1 : 0,
        name: plain(String(selection.label(design))), mode: y.length <= 60 ? "lines+markers" : "lines",
      }));
      const few = !axis && data.every(({ x }) => x.length <= 12);
      Plotly.react(node, data, {
        height: 270, showlegend: true, margin: { l: 64, r: 16, t: 34, b: 44 },
        font: { family: getComputedStyle(holder).fontFamily, size: 12 },
        legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
        xaxis: { title: { text: axis ? titled(axis, units[axis]) : "index" }, zeroline: false, ...(few && { dtick: 1 }) },
        yaxis: {
          title: { text: titled(name, unit) }, exponentformat: "e", automargin: true,
          ...(categories && { tickvals: [...categories.keys()], ticktext: categories.map(plain) }),
        },
      }, PLOT_CONFIG);
    };
  }

  const panels = [
    ...Object.entries(selection.profiles).map(([name, [first]]) => {
      const { unit, categories } = selection.column.get(first);
      return panel(name, unit, profile, categories);
    }),
    ...drawn.map((name) => panel(name, units[name], curve)),
  ];

  function draw() {
    for (const redraw of panels) redraw();
    const lacking = [selection.focus, baseline].filter((d) => d !== undefined && drawn.some((name) => !designs[d]?.[name]));
    const notes = [...new Set(lacking)].map((design) => `This page lacks curves of ${selection.label(design)}.`);
    if (leftOut.length) notes.push(`Not drawn: ${leftOut.join(", ")}.`);
    if (notes.length) notes.push("result.array gives every curve that the run stored.");
    if (Object.values(designs[selection.focus] ?? {}).some(({ at }) => at)) notes.push("Long curves are thinned, and keep their peaks.");
    byId("curve-note").textContent = notes.join(" ");
  }

  let last;
  selection.listen(() => {
    if (last !== selection.focus) draw();
    last = selection.focus;
  });
  across.addEventListener("change", draw);
}
