
// A family to point at. explorer.py writes its data.

const UNKNOWN = "#999";
const SPOTS_A_CELL = 8;

// Plotly reads some HTML in its text.
const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const titled = (text) => ({ title: { text: escaped(text.slice(0, 60)) } });
const rounded = (x, digits = 5) => (Number.isFinite(x) ? String(Number(x.toPrecision(digits))) : "unknown");
const range = (start, stop) => Array.from({ length: stop - start }, (_, step) => start + step);
// Lives get thicker as fewer are in view.
const lineWidth = (lives) => Math.min(Math.max(300 / lives, 0.8), 7);

function unpacked(text, Kind = Float32Array) {
  return new Kind(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

function offer(select, names, chosen = 0) {
  select.replaceChildren(...names.map((name, place) => new Option(name, place)));
  select.value = chosen;
}

// Cells are known by their place in the family, and each has a run of points from birth to end.
class Family {
  constructor(packed, data) {
    Object.assign(this, packed, { data });
    this.times = unpacked(packed.times, Float64Array);
    for (const key of ["heights", "floors", "lengths"]) this[key] &&= unpacked(packed[key]);
    for (const key of ["columns", "ofCells"]) this[key] = packed[key].map((text) => unpacked(text));
    this.cells = range(0, this.names.length);
  }

  points(cell) {
    return range(this.starts[cell], this.starts[cell + 1]);
  }

  // A quantity is a place among those along lives, and then those of cells.
  value(quantity, cell, point) {
    const { alongLives, systemSize } = this.data;
    if (quantity >= alongLives.length) return this.ofCells[quantity - alongLives.length][cell];
    const { column, isPerSize } = alongLives[quantity];
    return this.columns[column][point] / (isPerSize ? systemSize * this.columns[0][point] : 1);
  }

  ancestors(cell) {
    const line = [];
    while (cell > 0) line.push((cell = this.mothers[cell]));
    return line.reverse();
  }

  // The children of a track that did not divide are no sisters.
  sisters(cell) {
    const mother = this.mothers[cell];
    if (cell === 0 || this.data.fates[this.fates[mother]] !== "divided") return [];
    return this.cells.filter((other) => other > 0 && other !== cell && this.mothers[other] === mother);
  }

  life(cell) {
    const [birth, end] = [this.starts[cell], this.starts[cell + 1] - 1].map((p) => rounded(this.times[p], 7));
    const fault = this.suspects.filter(([place]) => place === cell).map(([, , text]) => `; suspect, ${text}`);
    return `Cell ${this.names[cell]}, from ${birth} to ${end}: ${this.data.fates[this.fates[cell]]}${fault}`;
  }
}

class Explorer {
  constructor(element) {
    const data = (this.data = dataOf(element));
    const find = (selector) => element.querySelector(selector);
    [this.map, this.trace, this.caption] = [".family", ".trace", ".chosen"].map(find);
    this.controls = Object.fromEntries([...element.querySelectorAll("select")].map((s) => [s.name, s]));
    this.labels = [...data.alongLives.map((each) => each.label), ...data.ofCells];
    const { family, colour, cell, view } = this.controls;
    offer(family, data.families.map((each) => each.name));
    offer(colour, this.labels);
    offer(view, ["tree", "kymograph"], data.stackLabel ? 1 : 0);
    family.onchange = () => this.showFamily();
    colour.onchange = view.onchange = () => this.showMap();
    cell.onchange = () => this.showCell();
    find("[name=find]").onchange = ({ target }) => this.find(target.value.trim());
    this.showFamily();
    this.map.on("plotly_click", ({ points }) => {
      cell.value = points[0].customdata;
      this.showCell();
    });
    this.map.on("plotly_relayout", () => this.fitLines());
  }

  get quantity() { return Number(this.controls.colour.value); }
  get cell() { return Number(this.controls.cell.value); }
  get isStacked() { return this.controls.view.value === "1"; }

  showFamily() {
    this.family = new Family(this.data.families[this.controls.family.value], this.data);
    const { cells, names, starts, times, fates, viewEnd = Infinity } = this.family;
    const isWhole = (cell) => this.data.fates[fates[cell]] === "divided" && times[starts[cell + 1] - 1] <= viewEnd;
    offer(this.controls.cell, names, cells.filter(isWhole).at(-1) ?? 0);
    this.width = lineWidth(Math.max(...this.family.heights) + 1);
    this.showMap();
  }

  // An id may be given without its lane. A simulated cell's id is its number.
  find(id) {
    const tests = [(own) => own === id, (own) => own.endsWith(`/${id}`)];
    for (const test of id ? tests : []) {
      for (const [place, { ids, names }] of this.data.families.entries()) {
        const cell = (ids.length ? ids : names).findIndex(test);
        if (cell < 0) continue;
        this.controls.family.value = place;
        this.showFamily();
        this.controls.cell.value = cell;
        return this.showCell();
      }
    }
    if (id) this.caption.textContent = `No cell in this view has the id ${id}.`;
  }

  marks() {
    const { suspects, times } = this.family;
    const nearest = (cell, time) => this.family.points(cell).findLast((point) => times[point] <= time);
    return {
      x: suspects.map(([, time]) => time),
      y: suspects.map(([cell, time]) => this.height(cell, nearest(cell, time))),
      mode: "markers",
      marker: { symbol: "x", size: 9, color: "#d55e00", line: { color: "white", width: 1 } },
    };
  }

  height(cell, point) {
    const { floors, lengths, heights } = this.family;
    return this.isStacked ? floors[point] + lengths[point] / 2 : heights[cell];
  }

  showMap() {
    const { family, isStacked } = this;
    const pieces = family.cells.flatMap((cell) =>
      family.points(cell).slice(0, -1).map((point) => ({ cell, point, value: family.value(this.quantity, cell, point) })));
    const known = pieces.map((piece) => piece.value).filter(Number.isFinite);
    const [low, high] = [Math.min, Math.max].map((pick) => known.reduce((a, b) => pick(a, b), known[0]));
    const traces = [this.path(), this.forks(), ...this.shaded(pieces, low, high), this.marks(), this.spots(pieces)];
    if (known.length) traces.push(this.colourBar(low, high));
    const yaxis = isStacked ? { ...titled(this.data.stackLabel), rangemode: "tozero" } : { visible: false };
    const xaxis = { ...titled(this.data.timeLabel), range: isStacked ? [family.times[0], family.viewEnd] : undefined };
    const uirevision = `${this.controls.family.value} ${isStacked}`;
    const layout = { height: 460, showlegend: false, hoverdistance: 40, xaxis, yaxis, uirevision };
    plot(this.map, traces.map((trace) => ({ mode: "lines", hoverinfo: "skip", ...trace })), layout);
    this.showTrace();
  }

  // A line has one colour, so there is one for each shade, in many pieces.
  shaded(pieces, low, high) {
    const { times, floors, lengths, heights } = this.family;
    const shades = [...this.data.shades, UNKNOWN];
    const traces = shades.map((color) => this.isStacked
      ? { x: [], y: [], fill: "toself", fillcolor: color, line: { color, width: 0.5 } }
      : { x: [], y: [], meta: "life", line: { color, width: this.width } });
    const last = shades.length - 2;
    for (const { cell, point, value } of pieces) {
      const shade = Number.isFinite(value) ? Math.round(last * (high > low ? (value - low) / (high - low) : 0.5)) : last + 1;
      const [start, stop, { x, y }] = [times[point], times[point + 1], traces[shade]];
      if (this.isStacked) {
        const [floor, top] = [floors[point], floors[point] + 0.94 * lengths[point]];
        x.push(start, stop, stop, start, null);
        y.push(floor, floor, top, top, null);
      } else {
        x.push(start, stop, null);
        y.push(heights[cell], heights[cell], null);
      }
    }
    return traces.filter((trace) => trace.x.length);
  }

  forks() {
    const { cells, starts, times, heights, mothers } = this.family;
    const born = this.isStacked ? [] : cells.slice(1);
    return {
      x: born.flatMap((cell) => [times[starts[mothers[cell] + 1] - 1], times[starts[cell]], null]),
      y: born.flatMap((cell) => [heights[mothers[cell]], heights[cell], null]),
      line: { color: "#aaa", width: 0.7 },
    };
  }

  // Unseen points for the pointer to find. A life with few samples gets more of them.
  spots(pieces) {
    const { starts, times } = this.family;
    const trace = { x: [], y: [], customdata: [], text: [], line: { width: 0 }, hoverinfo: "text" };
    for (const { cell, point } of pieces) {
      const span = times[point + 1] - times[point];
      const parts = Math.ceil(SPOTS_A_CELL / (starts[cell + 1] - starts[cell] - 1));
      if (span <= 0 && point + 2 < starts[cell + 1]) continue;
      const text = this.values(cell, point);
      for (let part = 0.5; part < parts; part++) {
        trace.x.push(times[point] + (span * part) / parts);
        trace.y.push(this.height(cell, point));
        trace.customdata.push(cell);
        trace.text.push(text);
      }
    }
    return { ...trace, hoverlabel: { bgcolor: "white", bordercolor: "#555", align: "left", font: { color: "#1a1a1a" } } };
  }

  values(cell, point) {
    const { family, labels, quantity } = this;
    const count = this.data.alongLives.length;
    const listed = (start, stop, most) => range(start, stop)
      .filter((each) => each < start + most || each === quantity)
      .map((each) => `${labels[each].slice(0, 60)}: ${rounded(family.value(each, cell, point))}`);
    const now = count ? [`At time ${rounded(family.times[point], 7)}`, ...listed(0, count, 5).map((line) => `  ${line}`)] : [];
    return [family.life(cell), ...listed(count, labels.length, 2), ...now].map(escaped).join("<br>");
  }

  colourBar(cmin, cmax) {
    const { shades } = this.data;
    const colorscale = shades.map((shade, place) => [place / (shades.length - 1), shade]);
    const title = { ...titled(this.labels[this.quantity]).title, side: "right" };
    // On a narrow screen the tree needs all the width.
    const above = innerWidth < 640 ? { orientation: "h", title: { ...title, side: "top" } } : {};
    const colorbar = { title, thickness: 12, outlinewidth: 0, ...above };
    const marker = { color: [cmin], cmin, cmax, colorscale, colorbar };
    return { x: [null], y: [null], mode: "markers", marker };
  }

  fitLines() {
    const [low, high] = this.map.layout.yaxis.range;
    const width = lineWidth(Math.abs(high - low));
    const lives = range(0, this.map.data.length).filter((place) => this.map.data[place].meta === "life");
    if (lives.length && width !== this.width) Plotly.restyle(this.map, { "line.width": (this.width = width) }, lives);
  }

  path() {
    const { family, cell: chosen } = this;
    const steps = this.isStacked ? [chosen] : [...family.ancestors(chosen), chosen];
    return {
      x: steps.flatMap((cell) => family.points(cell).map((point) => family.times[point])),
      y: steps.flatMap((cell) => family.points(cell).map((point) => this.height(cell, point))),
      line: this.isStacked ? { color: "#f0447e", width: 3 } : { color: "#f0447e44", width: 14 },
      zorder: this.isStacked ? 1 : 0,
    };
  }

  showCell() {
    const { x, y } = this.path();
    Plotly.restyle(this.map, { x: [x], y: [y] }, [0]);
    this.showTrace();
  }

  showTrace() {
    const { family, cell, data } = this;
    const [ancestors, sisters] = [family.ancestors(cell), family.sisters(cell)];
    this.caption.textContent = family.life(cell) + sisters.map((other) => `. Its sister is ${family.names[other]}`).join("") + ".";
    const quantity = this.quantity < data.alongLives.length ? this.quantity : 0;
    const color = data.alongLives[quantity]?.colour ?? UNKNOWN;
    const line = (name, cells, style, opacity) => ({
      name,
      x: cells.flatMap((each) => family.points(each).map((point) => family.times[point])),
      y: cells.flatMap((each) => family.points(each).map((point) => family.value(quantity, each, point))),
      mode: "lines",
      line: { color, ...style },
      opacity,
    });
    const traces = [
      line("its ancestors", ancestors, { width: 1.5 }, 0.55),
      line("its sister", sisters, { width: 2, dash: "dot" }, 1),
      line("this cell", [cell], { width: 3 }, 1),
    ];
    const layout = { height: 260, showlegend: true, xaxis: titled(data.timeLabel), yaxis: titled(this.labels[quantity]) };
    plot(this.trace, traces.filter((trace) => trace.x.length), layout);
  }
}

for (const element of document.querySelectorAll(".explorer")) new Explorer(element);
