const collator = new Intl.Collator(undefined, { numeric: true });

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  const numeric = !heading.classList.contains("text");
  const entries = Array.from(body.rows, (row) => {
    const text = row.cells[heading.cellIndex].textContent.trim();
    return { row, key: numeric ? parseFloat(text.replace("inf", "Infinity")) : text };
  });
  entries.sort((a, b) => {
    if (!numeric) return sign * collator.compare(a.key, b.key);
    // Missing values go last in either direction.
    if (isNaN(a.key) || isNaN(b.key)) return isNaN(a.key) - isNaN(b.key);
    return a.key === b.key ? 0 : sign * (a.key - b.key);
  });
  body.replaceChildren();
  for (const entry of entries) body.append(entry.row);
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
}

for (const heading of document.querySelectorAll("#results th")) {
  heading.addEventListener("click", () => sortBy(heading));
}
