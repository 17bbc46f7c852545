// A table too wide for the page becomes a list of rows, in which each cell names its column.
(() => {
  const tables = [...document.querySelectorAll("table:not(.claims)")];
  const fit = () => {
    for (const table of tables) {
      table.classList.remove("listed");
      if (table.offsetWidth <= table.parentElement.clientWidth) continue;
      const [head, ...rows] = table.rows;
      if (head.querySelector("td")) continue;
      for (const row of rows) for (const cell of row.cells) cell.dataset.column = head.cells[cell.cellIndex]?.textContent.replaceAll("_", " ") ?? "";
      table.classList.add("listed");
    }
  };
  fit();
  addEventListener("resize", fit);
})();
