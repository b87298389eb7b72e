// The map: pan, zoom and tooltips.
//
// Marks are painted off screen, a few milliseconds of them a frame. Until that ends, the last finished picture is shown
// moved and scaled, so the cost of a frame does not grow with the number of points.

const MILLISECONDS_A_FRAME = 10;
const MILLISECONDS_AT_REST = 80;

class PlanMap {
  constructor() {
    this.canvas = byId("canvas");
    this.marks = [];
    this.sheets = [element("canvas"), element("canvas")];
    this.pointers = new Map();
    new ResizeObserver(() => this.resize()).observe(this.canvas);
    this.listen();
  }

  show(view, marks) {
    Object.assign(this, { view, marks });
    byId("tooltip").hidden = true;
    if (this.camera) this.move({});
  }

  resize() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (!width || !height) return;
    Object.assign(this.canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    this.fitted = Math.min(width / data.map.size[0], height / data.map.size[1]);
    this.camera = { width, height };
    this.fit();
  }

  fit() {
    const { width, height } = this.camera,
      scale = this.fitted;
    this.move({ scale, left: (width - data.map.size[0] * scale) / 2, top: (height + data.map.size[1] * scale) / 2 });
  }

  pan(dx, dy) {
    this.move({ left: this.camera.left + dx, top: this.camera.top + dy });
  }

  zoom(factor, x = this.camera.width / 2, y = this.camera.height / 2) {
    const { left, top, scale } = this.camera;
    const by = clamp(scale * factor, this.fitted / 8, 1) / scale;
    this.move({ scale: scale * by, left: x - (x - left) * by, top: y - (y - top) * by });
  }

  move(change) {
    const camera = (this.camera = { ...this.camera, ...change });
    const typical = Math.min(
      5,
      ...this.marks.filter((m) => m.shape === "dot").map((m) => valueAt(m.size, m.count >> 1)),
    );
    camera.growth = clamp(Math.sqrt(camera.scale / this.fitted), 1, Math.max(1, 4 / typical));
    this.showScale();
    byId("tooltip").hidden = true;
    Object.assign(this, { painting: this.paint(camera), movedAt: performance.now(), frames: 0 });
    this.canvas.setAttribute("aria-busy", "true");
    this.request ??= requestAnimationFrame(() => this.frame());
  }

  *paint(camera) {
    const sheet = Object.assign(this.sheets[1], { width: this.canvas.width, height: this.canvas.height });
    // In memory, painting happens as it is asked for, so a frame's budget holds; a GPU would queue it all up.
    const pen = sheet.getContext("2d", { willReadFrequently: true });
    pen.scale(sheet.width / camera.width, sheet.height / camera.height);
    for (const mark of this.marks) {
      for (const _ of paintMark(pen, mark, camera)) yield pen.getImageData(0, 0, 1, 1);
    }
    paintLabels(pen, this.marks, this.view, camera);
    this.sheets.reverse();
    this.painted = camera;
  }

  frame() {
    const deadline = performance.now() + MILLISECONDS_A_FRAME * (this.painted ? 1 : 10);
    // A painting that needs several frames would only be thrown away while the map is still moving.
    const waits = this.isLarge && performance.now() - this.movedAt < MILLISECONDS_AT_REST;
    let isDone = false;
    while (!waits && !isDone && performance.now() < deadline) isDone = this.painting.next().done;
    if (!waits) this.frames++;
    if (isDone || this.frames > 2) this.isLarge = this.frames > 2;
    this.request = isDone ? null : requestAnimationFrame(() => this.frame());
    this.canvas.setAttribute("aria-busy", String(!isDone));
    const pen = this.canvas.getContext("2d"),
      now = this.camera,
      then = this.painted;
    pen.setTransform(this.canvas.width / now.width, 0, 0, this.canvas.height / now.height, 0, 0);
    pen.clearRect(0, 0, now.width, now.height);
    if (!then) return pen.drawImage(this.sheets[1], 0, 0, now.width, now.height);
    const by = now.scale / then.scale;
    pen.drawImage(
      this.sheets[0],
      now.left - then.left * by,
      now.top - then.top * by,
      then.width * by,
      then.height * by,
    );
  }

  showScale() {
    const { step, unit } = data.map,
      unitsAPixel = step / this.camera.scale;
    const length = roundBelow(140 * unitsAPixel);
    byId("scale").style.width = `${length / unitsAPixel}px`;
    byId("scale").textContent =
      unit === "km" && length < 1 ? `${formatted(1000 * length)} m` : `${formatted(length)} ${unit}`;
  }

  listen() {
    const on = (type, handle) => this.canvas.addEventListener(type, handle, { passive: false });
    on("pointerdown", (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      this.pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
      this.point(event);
    });
    on("pointermove", (event) => (this.pointers.has(event.pointerId) ? this.drag(event) : this.point(event)));
    for (const type of ["pointerup", "pointercancel"]) on(type, (event) => this.pointers.delete(event.pointerId));
    on("pointerleave", (event) => (byId("tooltip").hidden ||= event.pointerType === "mouse"));
    on("dblclick", (event) => this.zoom(2, event.offsetX, event.offsetY));
    on("wheel", (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.zoom(Math.exp(-clamp(pixels, -300, 300) * (event.ctrlKey ? 0.01 : 0.002)), event.offsetX, event.offsetY);
    });
    const keys = {
      ArrowLeft: () => this.pan(60, 0),
      ArrowRight: () => this.pan(-60, 0),
      ArrowUp: () => this.pan(0, 60),
      ArrowDown: () => this.pan(0, -60),
      "+": () => this.zoom(1.6),
      "=": () => this.zoom(1.6),
      "-": () => this.zoom(1 / 1.6),
      0: () => this.fit(),
    };
    on("keydown", (event) => {
      if (!(event.key in keys) || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      keys[event.key]();
    });
    byId("zoom-in").onclick = keys["+"];
    byId("zoom-out").onclick = keys["-"];
    byId("zoom-fit").onclick = keys[0];
  }

  /** One pointer pans. Two also zoom, about the one that stood still. */
  drag({ pointerId, offsetX: x, offsetY: y }) {
    const [oldX, oldY] = this.pointers.get(pointerId);
    const other = [...this.pointers].find(([id]) => id !== pointerId)?.[1];
    if (!other && Math.hypot(x - oldX, y - oldY) < 2) return;
    this.pointers.set(pointerId, [x, y]);
    if (!other) return this.pan(x - oldX, y - oldY);
    const before = Math.hypot(oldX - other[0], oldY - other[1]);
    if (before > 0) this.zoom(Math.hypot(x - other[0], y - other[1]) / before, ...other);
  }

  /** The nearest point within reach, on the highest layer that has one. */
  pick(x, y, slack) {
    const { left, top, scale, growth } = this.camera;
    let best = null,
      least = Infinity;
    for (const mark of this.marks.filter((mark) => mark.table || mark.captions).reverse()) {
      if (best?.mark.table === "facilities" && mark.table !== "facilities") break;
      for (let k = 0; k < mark.count; k++) {
        const dx = left + mark.points[2 * k] * scale - x,
          dy = top - mark.points[2 * k + 1] * scale - y;
        const squared = dx * dx + dy * dy;
        if (squared < least && squared <= (radiusOf(mark, k, growth) + slack) ** 2)
          [best, least] = [{ mark, k }, squared];
      }
    }
    return best;
  }

  point({ offsetX: x, offsetY: y, pointerType }) {
    const tooltip = byId("tooltip"),
      found = this.pick(x, y, pointerType === "touch" ? 12 : 3);
    tooltip.hidden = !found;
    if (!found) return;
    tooltip.replaceChildren(...this.describe(found));
    const fitted = (at, size, room) => Math.max(4, at + 14 + size < room ? at + 14 : at - 14 - size);
    tooltip.style.left = "0";
    tooltip.style.top = `${fitted(y, tooltip.offsetHeight, this.camera.height)}px`;
    tooltip.style.left = `${fitted(x, tooltip.offsetWidth, this.camera.width)}px`;
  }

  describe({ mark, k }) {
    if (!mark.table) return [element("strong", {}, mark.captions[k]), element("div", {}, mark.label)];
    const table = this.view.tables[mark.table],
      row = mark.rows[k];
    const titles = Object.keys(table).filter(
      (title) => table[title][row] !== null && title !== (table.name ? "name" : "id"),
    );
    const facts = titles.flatMap((title) => [
      element("dt", {}, title.replace("_", " ")),
      element("dd", {}, cellText(title, table[title][row])),
    ]);
    return [element("strong", {}, rowName(table, row)), element("dl", {}, ...facts)];
  }
}
