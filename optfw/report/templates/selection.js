// The designs on the page, and which of them the reader has chosen. Every view listens to it.

class Selection {
  constructor(data) {
    Object.assign(this, data);
    this.column = new Map(this.columns.map((column) => [column.name, column]));
    // The elements of long arrays are drawn as profiles, so the other views leave them out.
    const hidden = new Set(this.folded.flatMap((name) => this.profiles[name]));
    this.unfolded = this.columns.filter((column) => column.role !== "variable" || !hidden.has(column.name));
    this.listeners = [];
    this.listedGroups = new Set([...this.leading, "baseline"]);
    this.focus = this.start;
    this.boxed = null;
    this.ranges = new Map();
    this.colour = this.column.get(this.colourName) ?? null;
    this.update();
  }

  members(group) {
    if (group === "recommended") return [this.recommended];
    return this.groups.flatMap((own, design) => (own === group ? [design] : []));
  }

  get brushed() {
    return this.boxed !== null || this.ranges.size > 0;
  }

  passes(design) {
    if (this.boxed && !this.boxed.has(design)) return false;
    for (const [column, [low, high]] of this.ranges) {
      const value = column.values[design];
      if (value === null || value < low || value > high) return false;
    }
    return true;
  }

  update(changes = {}) {
    Object.assign(this, changes);
    this.listed = [...this.groups.keys()].filter(
      // Conditions on the pick can lead to a design that is not on the front.
      (design) => this.listedGroups.has(this.groups[design]) || design === this.recommended,
    );
    this.selected = this.listed.filter((design) => this.passes(design));
    const searched = this.selected.filter((design) => this.groups[design] !== "baseline");
    if (!("focus" in changes) && !this.passes(this.focus) && this.selected.length) {
      this.focus = searched[0] ?? this.selected[0];
    }
    for (const listener of this.listeners) listener(changes);
  }

  listen(listener) {
    this.listeners.push(listener);
    listener({});
  }

  clear() {
    this.update({ boxed: null, ranges: new Map() });
  }

  unit(column) {
    return [column.unit, column.predicted && "predicted"].filter(Boolean).join(", ");
  }

  label(design) {
    return this.groups[design] === "baseline" ? this.rows[design] : `row ${this.rows[design]}`;
  }

  standing(design) {
    if (design === this.recommended) return "recommended";
    return this.groups[design] === "dominated" && this.lone ? "feasible" : this.groups[design];
  }

  text(column, design, digits) {
    const value = column.values[design];
    if (value !== null && column.categories) return column.categories[value];
    return formatNumber(value, digits);
  }

  // The colour that the front's plot gives a design.
  colourOf(design) {
    if (this.groups[design] !== this.main) return COLOURS.slate;
    const value = this.colour?.values[design] ?? null;
    if (value === null && this.colour) return COLOURS.slate; // such as an inactive variable
    if (value === null) return this.main === "front" ? COLOURS.blue : COLOURS["light-red"];
    const { cmin, cmax, colorscale } = this.colour.coloraxis;
    const share = Math.min(1, Math.max(0, (value - cmin) / (cmax - cmin)));
    const next = Math.max(1, colorscale.findIndex(([stop]) => stop >= share));
    const [[from, low], [to, high]] = colorscale.slice(next - 1, next + 1);
    const channel = (hex, k) => parseInt(hex.slice(1 + 2 * k, 3 + 2 * k), 16);
    const part = (share - from) / (to - from);
    const mix = (k) => Math.round(channel(low, k) * (1 - part) + channel(high, k) * part);
    return `rgb(${mix(0)},${mix(1)},${mix(2)})`;
  }
}
