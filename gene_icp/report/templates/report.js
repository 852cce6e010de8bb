const table = document.getElementById("edge-table");
const search = document.getElementById("search");
const method = document.getElementById("method");
const rows = [...table.tBodies[0].rows];
const headings = [...table.tHead.rows[0].cells];

function filter() {
  const words = search.value.toLowerCase().split(/\s+/);
  for (const row of rows) {
    const [name, , cause, target] = [...row.cells].map((cell) => cell.textContent.toLowerCase());
    const matches = words.every((word) => cause.includes(word) || target.includes(word));
    row.hidden = !matches || (method.value !== "" && method.value !== name);
  }
  document.getElementById("shown").textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} shown`;
}

function sortBy(heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of headings) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const compare = (one, other) => {
    if (one.dataset.key === undefined) return sign * one.textContent.localeCompare(other.textContent);
    // Empty cells go last in either direction.
    return (one.dataset.key === "") - (other.dataset.key === "") || sign * (one.dataset.key - other.dataset.key);
  };
  const column = heading.cellIndex;
  table.tBodies[0].append(...[...rows].sort((one, other) => compare(one.cells[column], other.cells[column])));
}

for (const control of [search, method]) control.addEventListener("input", filter);
for (const heading of headings) heading.addEventListener("click", () => sortBy(heading));
filter();
