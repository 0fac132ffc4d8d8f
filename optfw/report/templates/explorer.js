// Ties the views to one selection.

const selection = new Selection(pageData("explorer-data"));
showFront(selection);
showParallel(selection);
showTable(selection);
showDetail(selection);
showCurves(selection);

const clearButtons = document.querySelectorAll(".clear");
selection.listen(() => {
  const count = (designs) => designs.filter((d) => selection.groups[d] !== "baseline").length;
  const all = count(selection.listed).toLocaleString("en-US");
  const some = count(selection.selected).toLocaleString("en-US");
  const noun = all === "1" ? "design" : "designs";
  byId("count").textContent = selection.brushed ? `${some} of ${all} ${noun} selected` : `${all} ${noun}`;
  for (const button of clearButtons) button.hidden = !selection.brushed;
});
for (const button of clearButtons) button.addEventListener("click", () => selection.clear());
addEventListener("keydown", (event) => event.key === "Escape" && selection.clear());

byId("dominated")?.addEventListener("change", (event) => {
  selection.listedGroups[event.target.checked ? "add" : "delete"]("dominated");
  selection.update();
});
for (const link of document.querySelectorAll("a[data-row]")) {
  link.addEventListener("click", () => {
    selection.clear();
    selection.update({ focus: selection.rows.indexOf(Number(link.dataset.row)) });
  });
}
