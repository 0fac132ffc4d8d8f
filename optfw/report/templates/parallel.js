// Parallel coordinates. Plotly's own need WebGL, and their lines cannot be clicked.

function showParallel(selection) {
  const holder = byId("parallel");
  const [TOP, BOTTOM, SIDE, LEAST_STEP, MOST_AXES] = [52, 282, 76, 52, 40];
  const wanted = (role) => selection.unfolded.filter((c) => c.role === role && c.drawable);
  const varies = (column) => column.categories?.length !== 1 && !(column.bounds?.[0] >= column.bounds?.[1]);
  const last = selection.main === "front" ? [] : [selection.column.get("violation")];
  const outcomes = [...wanted("objective"), ...last];
  const variables = wanted("variable").filter(varies);
  const columns = [...outcomes, ...variables].slice(0, MOST_AXES);
  if (columns.length < 2 && selection.folded.length) return;
  if (columns.length < variables.length + outcomes.length) {
    holder.after(element("p", { class: "note" }, `Only ${MOST_AXES} axes are drawn.`));
  }

  function scaleOf(column) {
    const warp = column.log ? Math.log : (value) => value;
    let [low, high] = column.view;
    // A variable's axis spans its bounds, which shows how little of them the front uses.
    if (column.role === "variable" && column.bounds) {
      [low, high] = [Math.min(low, column.bounds[0]), Math.max(high, column.bounds[1])];
    }
    const pad = column.categories ? 0.3 : high > low ? 0 : Math.abs(high) * 0.05 || 1;
    [low, high] = [low - pad, high + pad];
    const [from, to] = [warp(low), warp(high)];
    const y = (value) => {
      const share = value === null ? -1 : (warp(value) - from) / (to - from);
      return BOTTOM - Math.min(1.03, Math.max(-0.03, share || 0)) * (BOTTOM - TOP);
    };
    const value = (pixel) => {
      if (pixel < TOP || pixel > BOTTOM) return pixel < TOP ? Infinity : -Infinity;
      const warped = from + ((BOTTOM - pixel) / (BOTTOM - TOP)) * (to - from);
      return column.log ? Math.exp(warped) : warped;
    };
    return { y, value, ticks: ticksOf(column, low, high) };
  }

  function ticksOf(column, low, high) {
    if (column.categories) return column.categories.map((text, k) => [k, text]);
    const rough = column.log ? 1 : (high - low) / 5;
    const decade = 10 ** Math.floor(Math.log10(rough));
    let step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
    if (column.values.every((value) => value === null || Number.isInteger(value))) step = Math.max(1, step);
    const [from, to] = column.log ? [Math.log10(low), Math.log10(high)] : [low, high];
    if (column.log) step = Math.ceil((to - from) / 6);
    const first = Math.ceil(from / step - 1e-9);
    const count = Math.min(12, Math.floor(to / step + 1e-9) - first + 1);
    return Array.from({ length: count }, (_, k) => (first + k) * step)
      .map((tick) => (column.log ? 10 ** tick : tick))
      .map((tick) => [tick, formatNumber(tick, 7)]);
  }

  const scales = columns.map(scaleOf);
  const fit = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

  function axis(column, scale, x, step, place) {
    const group = element("svg:g", { class: `axis ${column.role}`, transform: `translate(${x})` });
    group.dataset.name = column.name;
    const crowded = columns.some((other) => other.name.length * 7 > step);
    const raise = crowded && place % 2 ? 14 : 0;
    const outer = place === 0 || place === columns.length - 1;
    const room = Math.min(crowded ? 2 * step : step, outer ? 2 * SIDE : Infinity);
    const name = fit(column.name, Math.floor(room / 7));
    const note = [selection.unit(column), { lower: "↓", higher: "↑" }[column.goal]].filter(Boolean);
    group.append(
      element("svg:line", { y1: TOP, y2: BOTTOM }),
      element("svg:text", { class: "name", y: TOP - 28 - raise + 4 }, name, element("svg:title", {}, column.name)),
      element("svg:text", { class: "unit", y: TOP - 10 }, fit(note.join(" "), Math.floor(step / 6))),
      ...scale.ticks.map(([value, text]) =>
        element("svg:text", { class: "tick", x: -5, y: scale.y(value) + 4 }, fit(text, Math.floor((place ? step : SIDE) / 6.5))),
      ),
    );
    const band = element("svg:rect", { class: "band", x: -7, width: 14 });
    const span = (a, b) => {
      band.setAttribute("y", Math.min(a, b));
      band.setAttribute("height", Math.abs(a - b));
    };
    const range = selection.ranges.get(column);
    if (range) span(...range.map((end) => (isFinite(end) ? scale.y(end) : end > 0 ? TOP - 7 : BOTTOM + 7)));
    const grip = element("svg:rect", { class: "grip", x: -12, width: 24, y: TOP - 8, height: BOTTOM - TOP + 16 });
    grip.addEventListener("pointerdown", (down) => {
      const pixel = (event) => event.clientY - holder.firstChild.getBoundingClientRect().top;
      const start = pixel(down);
      grip.setPointerCapture(down.pointerId);
      grip.onpointermove = (move) => span(start, pixel(move));
      grip.onpointerup = (up) => {
        const ends = [Math.max(start, pixel(up)), Math.min(start, pixel(up))];
        if (ends[0] - ends[1] < 3) selection.ranges.delete(column);
        else selection.ranges.set(column, ends.map(scale.value));
        selection.update();
      };
    });
    group.append(band, grip);
    return group;
  }

  function draw() {
    const gaps = Math.max(1, columns.length - 1);
    const step = Math.max(LEAST_STEP, (holder.clientWidth - 2 * SIDE) / gaps);
    const path = (design) =>
      "M" + columns.map((c, k) => `${(SIDE + k * step).toFixed(1)},${scales[k].y(c.values[design]).toFixed(1)}`).join("L");
    const line = (design, attributes) => {
      const onclick = () => selection.update({ focus: design });
      const title = element("svg:title", {}, selection.label(design));
      return element("svg:path", { d: path(design), "data-design": design, onclick, ...attributes }, title);
    };
    const searched = (designs) => designs.filter((design) => selection.groups[design] !== "baseline");
    const chosen = searched(selection.selected).reverse();
    const inMain = (design) => selection.groups[design] === selection.main;
    const crowd = { true: chosen.filter(inMain).length, false: chosen.length };
    const opacity = (design) => Math.min(0.9, Math.max(0.15, 6 / Math.sqrt(crowd[inMain(design)])));
    const rest = searched(selection.listed).filter((design) => !selection.passes(design));
    holder.replaceChildren(
      element(
        "svg:svg",
        { width: Math.floor(2 * SIDE + gaps * step), height: BOTTOM + 16, role: "img" },
        element("svg:path", { class: "faint", d: rest.map(path).join("") }),
        ...chosen.map((d) => line(d, { class: "design", stroke: selection.colourOf(d), "stroke-opacity": opacity(d) })),
        ...selection.members("baseline").map((design) => line(design, { class: "baseline" })),
        element("svg:path", { class: "halo", d: path(selection.focus) }),
        element("svg:path", { class: "focus", d: path(selection.focus), "data-design": selection.focus }),
        ...columns.map((column, k) => axis(column, scales[k], SIDE + k * step, step, k)),
      ),
    );
  }

  selection.listen(draw);
  addEventListener("resize", draw);
}
