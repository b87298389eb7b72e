// Puts the page together, and shows one scenario at a time.

function figureCard({ label, value, detail }) {
  const parts = [element("h2", {}, label), element("strong", {}, value), element("span", { class: "faint" }, detail)];
  return element("div", { class: "card" }, ...parts);
}

const MOST_REPORTS = 3;

function reportFigures({ reports }) {
  const numbers = Object.entries(reports)
    .filter(([, value]) => typeof value === "number")
    .slice(0, MOST_REPORTS);
  return numbers.map(([label, value]) => ({ label, value: formatted(value, 4), detail: "reported by the model" }));
}

function resultFigures({ objective, sense, bound, gap }) {
  if (objective === null) return [];
  const proof =
    bound === null ? "no bound proved" : gap === null ? `bound ${formatted(bound)}` : `gap ${percent(+gap.toFixed(6))}`;
  return [{ label: "objective", value: formatted(objective, 7), detail: `${sense}d, ${proof}` }];
}

byId("atlas").hidden = !data.map;
const planMap = data.map && new PlanMap();
const tables = new Tables();

function showView(view) {
  byId("figures").replaceChildren(...[...resultFigures(data), ...view.figures, ...reportFigures(data)].map(figureCard));
  if (planMap) showLegend(view, planMap);
  showCharts(view);
  tables.show(view);
}

const choice = byId("scenario"),
  leftOut = data.scenarios - data.views.length;
choice.append(...data.views.map((view) => element("option", {}, view.caption)));
if (leftOut)
  choice.append(element("option", { disabled: "" }, `and ${formatted(leftOut)} more, too many for this page`));
choice.onchange = () => showView(data.views[choice.selectedIndex]);
byId("scenarios").hidden = !data.views[0].caption;
showView(data.views[0]);
