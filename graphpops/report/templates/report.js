const table = document.getElementById("molecules");
const body = table.tBodies[0];
const headings = [...table.tHead.rows[0].cells];

function compare(first, second) {
  if ("value" in first.dataset) return Number(first.dataset.value) - Number(second.dataset.value);
  return first.textContent.localeCompare(second.textContent, undefined, { numeric: true });
}

headings.forEach((heading, column) => {
  heading.addEventListener("click", () => {
    const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", direction === 1 ? "ascending" : "descending");
    body.append(...[...body.rows].sort((a, b) => direction * compare(a.cells[column], b.cells[column])));
  });
});

document.getElementById("search").addEventListener("input", (event) => {
  const wanted = event.target.value.trim().toLowerCase();
  for (const row of body.rows) row.hidden = !row.textContent.toLowerCase().includes(wanted);
});
