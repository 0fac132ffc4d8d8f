// The sortable table of the selected designs, and the panel that shows one of them in full.

// A link to a design's kept solver folder, if it has one.
const SOLVER_FILES = pageData("solver-files");
function filesLink(selection, design) {
  const row = selection.rows[design];
  if (selection.groups[design] === "baseline" || !Object.hasOwn(SOLVER_FILES, row)) return [];
  return [" ", element("a", { class: "files", href: SOLVER_FILES[row] }, "files")];
}

function showTable(selection) {
  const PAGE = 100;
  const table = byId("designs");
  const scroller = table.parentElement;
  const wanted = (column) => column.role !== "other" || (column.name === "violation" && selection.main !== "front");
  const columns = selection.unfolded.filter(wanted);
  const first = selection.main === "front" ? columns[0] : selection.column.get("violation");
  let sorting = { column: first, sign: first.goal === "higher" ? -1 : 1 };
  let order = [];

  function sorted() {
    const { column, sign } = sorting;
    const value = (design) => (column ? column.values[design] : selection.groups[design] === "baseline" ? -1 : selection.rows[design]);
    const compare = (a, b) =>
      column?.categories ? column.categories[a].localeCompare(column.categories[b]) : a - b;
    return [...selection.selected].sort((one, other) => {
      const [a, b] = [value(one), value(other)];
      return a === null || b === null ? (a === null) - (b === null) : sign * compare(a, b);
    });
  }

  function heading(column) {
    const onclick = () => {
      sorting = { column, sign: sorting.column === column ? -sorting.sign : 1 };
      draw();
    };
    const unit = element("small", {}, (column && selection.unit(column)) || "\u00a0");
    const cell = element("th", { class: column?.role ?? "label" }, element("button", { onclick }, column?.name ?? "design", unit));
    if (column === sorting.column) cell.setAttribute("aria-sort", sorting.sign > 0 ? "ascending" : "descending");
    return cell;
  }

  function row(design) {
    const choose = () => selection.update({ focus: design, fromTable: true });
    const onkeydown = (event) => event.key === "Enter" && choose();
    const standing = selection.standing(design);
    const tag = standing === selection.main ? [] : [element("span", { class: `tag ${standing}` }, standing)];
    const cells = columns.map((column) => {
      const broken = column.role === "margin" && column.values[design] < 0;
      return element("td", broken ? { class: "bad" } : {}, selection.text(column, design, 5));
    });
    const attributes = { "data-design": design, tabindex: 0, onclick: choose, onkeydown };
    return element("tr", attributes, element("th", {}, selection.label(design), ...tag, ...filesLink(selection, design)), ...cells);
  }

  const body = element("tbody");
  const extend = (count) => body.append(...order.slice(body.children.length, count).map(row));

  function mark(reveal) {
    body.querySelector(".current")?.classList.remove("current");
    const place = order.indexOf(selection.focus);
    if (reveal) extend(place + PAGE / 2);
    const current = body.children[place];
    current?.classList.add("current");
    if (current && reveal) scroller.scrollTop = body.children[Math.max(0, place - 4)].offsetTop - table.tHead.offsetHeight;
  }

  function draw() {
    order = sorted();
    table.replaceChildren(element("thead", {}, element("tr", {}, heading(null), ...columns.map(heading))), body);
    body.replaceChildren();
    extend(PAGE);
    scroller.scrollTop = 0;
    mark(false);
  }

  function download() {
    const errors = ({ name, errorBars }) => (errorBars ? [{ name: `standard_error.${name}`, values: errorBars.array }] : []);
    const columns = selection.columns.filter(wanted).flatMap((column) => [column, ...errors(column)]);
    // A spreadsheet would run text that starts like a formula.
    const quoted = (text) => `"${text.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
    const cell = (column, design) => {
      const value = column.values[design];
      return value === null ? "" : column.categories ? quoted(column.categories[value]) : value;
    };
    const lines = [
      ["design", ...columns.map((column) => column.name)].map(quoted),
      ...order.map((design) => [quoted(selection.label(design)), ...columns.map((c) => cell(c, design))]),
    ];
    const file = new Blob(["\ufeff", lines.join("\n"), "\n"], { type: "text/csv" });
    element("a", { href: URL.createObjectURL(file), download: "designs.csv" }).click();
  }

  scroller.addEventListener("scroll", () => {
    if (scroller.scrollTop + 2 * scroller.clientHeight > scroller.scrollHeight) extend(body.children.length + PAGE);
  });
  byId("download").addEventListener("click", download);
  selection.listen((changes) => {
    if (!("focus" in changes)) draw();
    mark(!changes.fromTable);
  });
}

function showDetail(selection) {
  // Many variables must not push the margins out of sight.
  const many = selection.unfolded.filter((column) => column.role === "variable").length > 30;
  const HEADINGS = { objective: "Objectives", ...(many && { margin: "" }), variable: "Variables", margin: "Margins", output: "Other outputs" };

  const breakable = (name) => name.split(/(?<=_)/).flatMap((part) => [part, element("wbr")]);

  const pressing = (column, design) => (column.values[design] < 0 ? 2 : selection.atLimit[column.name][design]);

  function governor(column, design) {
    const own = selection.governing[design];
    const name = column.name.replace("margin.", "");
    return column.role === "margin" && Object.hasOwn(own, name) ? element("span", { class: "note" }, ` at ${own[name]}`) : "";
  }

  function remark(column, design) {
    const value = column.values[design];
    if (value === null) return "";
    if (column.role === "margin") {
      if (value < 0) return element("span", { class: "tag infeasible" }, "broken");
      return selection.atLimit[column.name][design] ? element("span", { class: "tag limit" }, "at limit") : "";
    }
    const error = column.errorBars?.array[design];
    if (error) return element("span", { class: "note" }, `±\u00a0${formatNumber(error, 2)}`);
    if (column.predicted) return element("span", { class: "tag limit" }, "predicted");
    if (column.role !== "variable" || !(column.bounds?.[0] < column.bounds?.[1])) return "";
    const [low, high] = column.bounds;
    const dot = element("i");
    dot.style.left = `${100 * Math.min(1, Math.max(0, (value - low) / (high - low)))}%`;
    return element("span", { class: "gauge", title: `${formatNumber(low)} to ${formatNumber(high)}` }, dot);
  }

  selection.listen(() => {
    const design = selection.focus;
    const standing = selection.standing(design);
    const rows = Object.entries(HEADINGS).flatMap(([role, heading]) => {
      const own = selection.unfolded.filter((column) => column.role === role);
      // Of many margins, those that matter must not be scrolled out of sight.
      if (role === "margin") own.sort((one, other) => pressing(other, design) - pressing(one, design));
      const entries = own.map((column) =>
        element(
          "tr",
          { "data-name": column.name },
          element("th", { title: selection.formulas[column.name] ?? "" }, ...breakable(column.name.replace("margin.", "")), governor(column, design)),
          element("td", { class: "value" }, selection.text(column, design, 5)),
          element("td", { class: "unit" }, column.unit),
          element("td", {}, remark(column, design)),
        ),
      );
      return entries.length ? [element("tr", { class: "part" }, element("th", { colspan: 4 }, heading)), ...entries] : [];
    });
    byId("detail").replaceChildren(
      element("h3", {}, selection.label(design), element("span", { class: `tag ${standing}` }, standing), ...filesLink(selection, design)),
      element("table", {}, element("tbody", {}, ...rows)),
    );
  });
}
