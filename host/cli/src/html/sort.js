// A click on a column's head sorts its table; another turns the order round.
const names = new Intl.Collator("en", { numeric: true });
for (const head of document.querySelectorAll("th")) {
  head.addEventListener("click", () => {
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of head.parentNode.children) other.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const body = head.closest("table").tBodies[0];
    const rows = Array.from(body.rows, (row) => {
      const text = row.cells[head.cellIndex].textContent;
      return { row, text, number: text === "" ? NaN : Number(text) };
    });
    rows.sort((a, b) =>
      isNaN(a.number) - isNaN(b.number) ||
      sign * (isNaN(a.number) ? names.compare(a.text, b.text) : a.number - b.number));
    body.append(...rows.map((entry) => entry.row));
  });
}
