// Sorting and filtering of tables. The page reads fully without it.
const collator = new Intl.Collator(undefined, { numeric: true });

function compareCells(first, second, direction) {
  const [a, b] = [first, second].map((text) => Number(text.replaceAll(",", "")));
  if (first === "–" || second === "–") return (first === "–") - (second === "–");
  return direction * (Number.isNaN(a - b) ? collator.compare(first, second) : a - b);
}

for (const heading of document.querySelectorAll(".sortable thead th")) {
  const sort = () => {
    const direction = heading.ariaSort === "ascending" ? -1 : 1;
    const body = heading.closest("table").tBodies[0];
    const text = (row) => row.cells[heading.cellIndex].textContent.trim();
    for (const other of heading.parentElement.children) other.ariaSort = null;
    heading.ariaSort = direction > 0 ? "ascending" : "descending";
    body.append(...[...body.rows].sort((a, b) => compareCells(text(a), text(b), direction)));
  };
  heading.tabIndex = 0;
  heading.addEventListener("click", sort);
  heading.addEventListener("keydown", (event) => event.key === "Enter" && sort());
}

for (const box of document.querySelectorAll("[data-filters]")) {
  box.addEventListener("input", () => {
    for (const row of document.getElementById(box.dataset.filters).tBodies[0].rows) {
      row.hidden = !row.cells[0].textContent.toLowerCase().includes(box.value.toLowerCase());
    }
  });
}
