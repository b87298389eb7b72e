// The tables, a page at a time, with a search and sorting.

const ROWS_A_PAGE = 15;
const collator = new Intl.Collator(undefined, { numeric: true });

class Tables {
  constructor() {
    this.tabs = element("span", { class: "bar", style: "margin: 0" });
    this.search = element("input", { type: "search", placeholder: "Search", "aria-label": "Search the table" });
    this.search.oninput = () => this.select();
    this.grid = element("table");
    this.pages = element("div", { class: "bar pages" });
    const top = element("div", { class: "bar" }, this.tabs, this.search);
    byId("tables").append(top, element("div", { class: "scroll" }, this.grid), this.pages);
  }

  show(view) {
    const filledIn = Object.entries({ ...view.tables, values: data.values }).filter(([, table]) => rowCount(table));
    this.tables = Object.fromEntries(filledIn);
    byId("tables").hidden = !filledIn.length;
    if (filledIn.length) this.open(this.name in this.tables ? this.name : filledIn[0][0]);
  }

  open(name) {
    Object.assign(this, { name, table: this.tables[name], sorting: null });
    const tabs = Object.entries(this.tables).map(([other, table]) => {
      const text = `${other[0].toUpperCase()}${other.slice(1)} (${formatted(rowCount(table))})`;
      return Object.assign(element("button", { "aria-pressed": other === name }, text), {
        onclick: () => this.open(other),
      });
    });
    this.tabs.replaceChildren(...tabs);
    this.select();
  }

  sort(title) {
    this.sorting = { title, sign: this.sorting?.title === title ? -this.sorting.sign : 1 };
    this.select();
  }

  select() {
    const wanted = this.search.value.trim().toLowerCase(),
      columns = Object.values(this.table);
    const has = (cell) => typeof cell === "string" && cell.toLowerCase().includes(wanted);
    this.rows = columns[0].map((_, row) => row).filter((row) => !wanted || columns.some((column) => has(column[row])));
    if (this.sorting) {
      const cells = this.table[this.sorting.title],
        sign = this.sorting.sign;
      const order = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
      this.rows.sort((a, b) => (cells[a] === null) - (cells[b] === null) || sign * order(cells[a], cells[b]));
    }
    this.turnTo(0);
  }

  turnTo(start) {
    const columns = Object.entries(this.table),
      shown = this.rows.slice(start, start + ROWS_A_PAGE);
    const kinds = columns.map(([, cells]) =>
      typeof cells.find((cell) => cell !== null) === "number" ? "number" : "text",
    );
    const head = columns.map(([title], k) => {
      const order = this.sorting?.title !== title ? "none" : this.sorting.sign > 0 ? "ascending" : "descending";
      const button = Object.assign(element("button", {}, title.replace("_", " ")), { onclick: () => this.sort(title) });
      return element("th", { class: kinds[k], "aria-sort": order }, button);
    });
    const line = (row) =>
      columns.map(([title, cells], k) => element("td", { class: kinds[k] }, cellText(title, cells[row])));
    const body = shown.map((row) => element("tr", {}, ...line(row)));
    this.grid.replaceChildren(element("thead", {}, element("tr", {}, ...head)), element("tbody", {}, ...body));
    const turn = (text, to) =>
      Object.assign(element("button", {}, text), {
        disabled: to < 0 || to >= this.rows.length,
        onclick: () => this.turnTo(to),
      });
    const where = `${formatted(start + 1)}–${formatted(start + shown.length)} of ${formatted(this.rows.length)}`;
    this.pages.hidden = this.rows.length <= ROWS_A_PAGE;
    this.pages.replaceChildren(
      element("span", { class: "faint" }, where),
      turn("Previous", start - ROWS_A_PAGE),
      turn("Next", start + ROWS_A_PAGE),
    );
  }
}
