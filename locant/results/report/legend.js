// The legend, with a switch for each layer and for each player. Switches keep their state from scenario to scenario.

const hiddenLayers = new Set();
const layerKey = (mark) => JSON.stringify([mark.owner, mark.label]);

function swatch(mark) {
  const canvas = element("canvas", { width: 52, height: 40 }),
    pen = canvas.getContext("2d");
  const box = [[3, 3, 23, 3, 23, 17, 3, 17]],
    line = [2, 10, 24, 10];
  const points = { area: box, outline: box, line, link: line }[mark.shape] ?? [13, 10];
  const colour = [mark.colour].flat().reduce((a, b) => Math.min(a, b));
  const sample = { ...mark, points, colour, count: 1, size: { line: 1.25, link: 2, dot: 5, ring: 4 }[mark.shape] ?? 6 };
  pen.scale(2, 2);
  Array.from(paintMark(pen, sample, { left: 0, top: 20, scale: 1, width: 26, height: 20, growth: 1 }));
  return canvas;
}

function showLegend(view, map) {
  const switches = [];
  const update = () => {
    for (const [box, marks] of switches) {
      const shown = marks.filter((mark) => !hiddenLayers.has(layerKey(mark))).length;
      Object.assign(box, { checked: shown > 0, indeterminate: shown > 0 && shown < marks.length });
    }
    map.show(
      view,
      view.marks.filter((mark) => !hiddenLayers.has(layerKey(mark))),
    );
  };
  const toggle = (marks, attributes, ...label) => {
    const box = element("input", { type: "checkbox" });
    box.onchange = () => {
      for (const mark of marks) hiddenLayers[box.checked ? "delete" : "add"](layerKey(mark));
      update();
    };
    switches.push([box, marks]);
    return element("label", attributes, box, ...label);
  };
  const players = view.marks.filter((mark) => mark.table === "facilities").map((mark) => mark.owner);
  const sections = [...new Set([...players.filter(Boolean), ""])].map((owner) => {
    const marks = view.marks.filter((mark) => mark.owner === owner).reverse();
    const count = (mark) => element("span", { class: "faint" }, formatted(mark.count));
    const isHeaded = marks.length && players.some(Boolean);
    const head = isHeaded ? [toggle(marks, { class: "owner" }, owner || "the rest")] : [];
    return element(
      "section",
      {},
      ...head,
      ...marks.map((mark) => toggle([mark], {}, swatch(mark), mark.label, count(mark))),
    );
  });
  const isSized = view.marks.some((mark) => mark.table === "clients" && Array.isArray(mark.size));
  const remarks = [isSized && "Larger dots have more demand.", data.map.remark].filter(Boolean);
  byId("legend").replaceChildren(...sections, ...remarks.map((text) => element("p", { class: "faint" }, text)));
  update();
}
