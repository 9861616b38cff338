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

const dialog = document.querySelector("dialog");
const openers = Array.from(document.querySelectorAll("#gallery button"));
let place = 0;

function picture(source, alt) {
  return Object.assign(new Image(), { src: source, alt });
}

function enlarge(number) {
  place = (number + openers.length) % openers.length;
  const opener = openers[place];
  const { large, outline } = opener.dataset;
  const [name, ...facts] = opener.parentNode.querySelector("figcaption").children;
  const notes = facts.map((fact) => fact.textContent.trim());
  if (!large) notes.push("The page has no room for this image's large view.");
  const layers = large
    ? [picture(`data:image/jpeg;base64,${large}`, "Original"), picture(`data:image/png;base64,${outline}`, "Outlines")]
    : [picture(opener.lastElementChild.src, "Classes")];
  dialog.querySelector("b").textContent = name.textContent;
  dialog.querySelector(".note").textContent = notes.join(" \u00b7 ");
  dialog.querySelector(".layers").replaceChildren(...layers);
  if (!dialog.open) dialog.showModal();
}

openers.forEach((opener, number) => opener.addEventListener("click", () => enlarge(number)));
for (const bar of document.querySelectorAll("#spread a")) {
  bar.addEventListener("click", (event) => {
    event.preventDefault();
    document.querySelector(bar.getAttribute("href"))?.click();
  });
}
for (const button of dialog.querySelectorAll("[data-step]")) {
  button.addEventListener("click", () => enlarge(place + Number(button.dataset.step)));
}
dialog.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (step) enlarge(place + step);
});
