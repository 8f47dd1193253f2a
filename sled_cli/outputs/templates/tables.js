"use strict";
const PAGE = 15;

for (const box of document.querySelectorAll(".table")) {
  const body = box.querySelector("tbody");
  const search = box.querySelector("input");
  const paging = box.querySelector(".paging");
  const headings = [...box.querySelectorAll("th")];
  const rows = [...body.rows].map((element) => {
    const cells = [...element.cells].map((cell) => cell.textContent.trim());
    return { element, cells, text: cells.join("\t").toLowerCase() };
  });
  let limit = PAGE;
  // On a narrow screen, a row of some tables is a card, in which each cell shows its own heading.
  for (const { element } of rows) {
    [...element.cells].forEach((cell, column) => (cell.dataset.heading = headings[column].textContent));
  }

  const draw = () => {
    const query = search ? search.value.trim().toLowerCase() : "";
    const matching = rows.filter((row) => row.text.includes(query));
    const shown = matching.slice(0, limit);
    body.replaceChildren(...shown.map((row) => row.element));
    paging.hidden = shown.length === rows.length;
    paging.querySelector("span").textContent = matching.length
      ? `Showing ${shown.length} of ${matching.length}.`
      : "Nothing matches.";
    paging.querySelector("button").hidden = shown.length === matching.length;
  };

  headings.forEach((heading, column) => {
    heading.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      const compare = heading.classList.contains("n")
        ? (left, right) => Number(left.replace("≤", "")) - Number(right.replace("≤", ""))
        : new Intl.Collator("en", { numeric: true }).compare;
      rows.sort((first, second) => {
        const [left, right] = [first.cells[column], second.cells[column]];
        // Empty cells go last in either direction.
        return left && right ? sign * compare(left, right) : !left - !right;
      });
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      draw();
    });
  });
  search?.addEventListener("input", draw);
  paging.querySelector("button").addEventListener("click", () => {
    limit *= 4;
    draw();
  });
  draw();
}
