// A watched page: it reloads when there is a newer edition, and keeps the reader's place.

(() => {
  const { edition, beacon } = byId("live").dataset;
  const all = (selector) => [...document.querySelectorAll(selector)];
  const explorer = typeof selection === "undefined" ? null : selection;
  const sortedBy = () => document.querySelector("#designs th[aria-sort]");
  const sorting = () => sortedBy() && `${sortedBy().textContent} ${sortedBy().ariaSort}`;
  const menus = () => all("select[id], input[id]");
  const valueOf = (menu) => (menu.type === "checkbox" ? menu.checked : menu.value);
  const chosenKind = () => document.querySelector("#kinds [aria-pressed=true]")?.value;

  // Only what the reader has changed is kept, so that the rest follows the run.
  const defaults = { focus: explorer?.focus, menus: new Map(menus().map((menu) => [menu.id, valueOf(menu)])) };
  let zoom = {};
  byId("front")?.on?.("plotly_relayout", (changes) => {
    const ranges = Object.entries(changes).filter(([key]) => /\.range|\.camera/.test(key));
    zoom = Object.keys(changes).some((key) => key.endsWith("autorange")) ? {} : { ...zoom, ...Object.fromEntries(ranges) };
  });
  for (const id of ["x-axis", "y-axis"]) byId(id)?.addEventListener("change", () => (zoom = {}));
  byId("kinds")?.addEventListener("click", () => (zoom = {}));

  function place() {
    // Sections above may grow, so the place is measured from the one that is in view.
    const section = all("section[id]").findLast((each) => each.getBoundingClientRect().top <= 1);
    return {
      section: section?.id,
      offset: section ? -section.getBoundingClientRect().top : scrollY,
      open: all("details[open] summary").map((summary) => summary.textContent),
      menus: menus().filter((menu) => valueOf(menu) !== defaults.menus.get(menu.id)).map((menu) => [menu.id, valueOf(menu)]),
      explorer: explorer && {
        kind: chosenKind(),
        focus: explorer.focus === defaults.focus ? null : explorer.rows[explorer.focus],
        boxed: explorer.boxed && [...explorer.boxed].map((design) => explorer.rows[design]),
        ranges: [...explorer.ranges].map(([column, range]) => [column.name, range]),
        heading: sortedBy()?.textContent,
        sorting: sorting(),
        listed: byId("designs").parentElement.scrollTop,
        zoom,
      },
    };
  }

  function restoreExplorer(kept) {
    if (kept.kind !== chosenKind()) document.querySelector(`#kinds [value="${kept.kind}"]`)?.click();
    const designOf = (row) => explorer.rows.indexOf(row);
    const ranges = kept.ranges.filter(([name]) => explorer.column.has(name));
    if (kept.boxed || ranges.length) {
      explorer.update({
        boxed: kept.boxed && new Set(kept.boxed.map(designOf)),
        ranges: new Map(ranges.map(([name, range]) => [explorer.column.get(name), range])),
      });
    }
    for (let clicks = 0; clicks < 2 && sorting() !== kept.sorting; clicks++) {
      all("#designs thead button").find((button) => button.textContent === kept.heading)?.click();
    }
    if (kept.focus !== null && designOf(kept.focus) >= 0) {
      explorer.update({ focus: designOf(kept.focus), fromTable: true });
      defaults.focus = null;
    }
    byId("designs").parentElement.scrollTop = kept.listed;
    if (Object.keys(kept.zoom).length) Plotly.relayout(byId("front"), kept.zoom);
  }

  function restore(kept) {
    for (const summary of all("details summary")) summary.parentElement.open = kept.open.includes(summary.textContent);
    for (const [id, value] of kept.menus) {
      const menu = byId(id);
      if (!menu || (menu.options && ![...menu.options].some((option) => option.value === value))) continue;
      menu[menu.type === "checkbox" ? "checked" : "value"] = value;
      menu.dispatchEvent(new Event("change"));
      defaults.menus.delete(id);
    }
    if (explorer && kept.explorer) restoreExplorer(kept.explorer);
    const section = kept.section && byId(kept.section);
    scrollTo({ top: kept.offset + (section ? section.getBoundingClientRect().top + scrollY : 0), behavior: "instant" });
  }

  if (history.state?.place) {
    const kept = history.state.place;
    history.replaceState(null, "");
    restore(kept);
    addEventListener("load", () => setTimeout(() => (history.scrollRestoration = "auto")));
  }
  if (!beacon) return;

  // A reload waits while the reader drags, scrolls, or has a menu open.
  let busyUntil = 0;
  const hold = (milliseconds) => (busyUntil = Date.now() + milliseconds);
  addEventListener("pointerdown", () => hold(15000), true);
  addEventListener("pointerup", (event) => event.target.tagName === "SELECT" || hold(1000), true);
  for (const name of ["wheel", "keydown", "change"]) addEventListener(name, () => hold(1000), true);

  window.latestEdition = (latest) => {
    if (BigInt(latest) <= BigInt(edition) || Date.now() < busyUntil) return;
    hold(15000);
    history.scrollRestoration = "manual";
    history.replaceState({ place: place() }, "");
    location.reload();
  };
  setInterval(() => {
    const remove = (event) => event.target.remove();
    document.head.append(element("script", { src: `${beacon}?${Date.now()}`, onload: remove, onerror: remove }));
  }, 1000);
})();
