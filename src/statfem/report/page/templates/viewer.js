// The interactive view. Plotly draws shapes and colours only. All text goes through `textContent`, because Plotly would
// read a user's name as markup.
"use strict";
(() => {
  const data = JSON.parse(document.getElementById("viewer-data").textContent);
  const element = (name) => document.getElementById(`viewer-${name}`);
  const plot = element("plot");
  const KINDS = { uint8: Uint8Array, uint16: Uint16Array, uint32: Uint32Array, float32: Float32Array };
  const MISSING = 65535;
  const WITHIN = 0.96; // of a colour scale. The rest is for a singularity above it.
  const DEFORMED = [0, 0.02, 0.05, 0.1, 0.2]; // the largest displacement, over the size
  let shown; // what is drawn: {view, field, shape, values}

  // Data

  async function unpack({ array, kind, low, step }) {
    const text = atob(data.arrays[array]);
    const packed = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
    const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
    const planes = new Uint8Array(await new Response(stream).arrayBuffer());
    const width = KINDS[kind].BYTES_PER_ELEMENT;
    const count = planes.length / width;
    const bytes = new Uint8Array(planes.length);
    for (let i = 0; i < planes.length; i++) bytes[(i % count) * width + Math.floor(i / count)] = planes[i];
    const numbers = new KINDS[kind](bytes.buffer);
    return step === undefined ? numbers : Float64Array.from(numbers, (each) => (each === MISSING ? NaN : low + step * each));
  }

  function unpacked(owner) {
    const entries = Object.entries(owner.arrays);
    owner.unpacked ??= Promise.all(entries.map(async ([name, each]) => [name, await unpack(each)])).then(Object.fromEntries);
    return owner.unpacked;
  }

  function rows(array, count) {
    const length = array.length / count;
    return Array.from({ length: count }, (_, row) => array.subarray(row * length, (row + 1) * length));
  }

  // Words

  function rounded(value, last) {
    const power = Math.floor(Math.log10(last || Math.abs(value) / 1000 || 1));
    const near = Math.round(value / 10 ** power) * 10 ** power || 0;
    if (power < -7 || Math.abs(near) >= 1e7) {
      return near ? near.toExponential(Math.max(Math.floor(Math.log10(Math.abs(near))) - power, 0)) : "0";
    }
    const digits = Math.max(-power, 0);
    return near.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  }

  const withUnit = (text, unit) => `${text} ${unit}`.trim();

  function describe(vertex, cell) {
    const { view, field, shape, values } = shown;
    const place = field.by_cell ? cell : vertex;
    const position = rows(shape.points, 3).slice(0, view.dimension);
    const at = position.map((each, axis) => rounded(each[vertex] + view.middle[axis], view.size / 1000)).join("; ");
    const heading = `${field.title} ${field.by_cell ? "near" : "at"} ${withUnit(`(${at})`, view.unit)}`;
    const value = values.value[place];
    if (Number.isNaN(value)) return `${heading}: no value`;
    const [below, above] = values.std ? [values.lower[place], values.upper[place]] : [0, 0];
    const last = Math.max((above - below) / 10 || Math.abs(value) / 1000, 10 * field.arrays.value.step);
    const [middle, lower, upper] = [value, value + below, value + above].map((each) => rounded(each, last));
    let text = `${heading}: ${withUnit(middle, field.unit)}`;
    if (lower !== upper) text += ` (95% interval ${lower} to ${withUnit(upper, field.unit)})`;
    if (field.name === "von_mises" && shape.singular[vertex]) text += "\nThis is near a singularity, so it depends on the mesh.";
    return text;
  }

  // Traces. Each has `say`, which gives the text for one of its points.

  function deformation(view, shape) {
    const [x, y, z] = rows(shape.motion, 3);
    const largest = x.reduce((most, each, i) => Math.max(most, Math.hypot(each, y[i], z[i])), 0);
    const wanted = largest && (DEFORMED[element("deform").value] * view.size) / largest;
    return wanted && Number(wanted.toPrecision(1));
  }

  function colouring(field, statistic) {
    const { low, high } = field.scales[statistic];
    const colours = data.colours[statistic === "std" ? "std" : "value"];
    const colorscale = colours.map((each, i) => [(WITHIN * i) / (colours.length - 1), each]);
    const top = field.scales[statistic].capped ? data.beyond : colours.at(-1);
    colorscale.push([WITHIN + 0.008, colours.at(-1)], [WITHIN + 0.012, top], [1, top]);
    return { colorscale, cmin: low, cmax: low + (high - low) / WITHIN, showscale: false };
  }

  function coloured(values, statistic) {
    const isEnd = statistic === "lower" || statistic === "upper";
    return isEnd ? values[statistic].map((each, i) => each + values.value[i]) : values[statistic];
  }

  function faces(points, colours, style) {
    const { field, shape } = shown;
    const [[x, y, z], [i, j, k]] = [points, rows(shape.triangles, 3)];
    const lighting = { ambient: 0.78, diffuse: 0.3, specular: 0, fresnel: 0, facenormalsepsilon: 0, vertexnormalsepsilon: 0 };
    return {
      ...style,
      ...{ type: "mesh3d", x, y, z, i, j, k, flatshading: true },
      lighting: shown.view.dimension === 3 ? lighting : { ...lighting, ambient: 1, diffuse: 0 },
      intensity: field.by_cell ? Float64Array.from(shape.triangle_cells, (cell) => colours[cell]) : colours,
      intensitymode: field.by_cell ? "cell" : "vertex",
      say: (at) => (field.by_cell ? describe(i[at], shape.triangle_cells[at]) : describe(at)),
    };
  }

  // One path through pairs of vertices, with a gap after each.
  function path(points, pairs) {
    const [first, second] = rows(pairs, 2);
    const vertices = Array.from(first, (each, i) => [each, second[i], each]).flat();
    const [x, y, z] = points.map((axis) => vertices.map((each, i) => (i % 3 === 2 ? null : axis[each])));
    return [{ type: "scatter3d", mode: "lines", x, y, z }, vertices];
  }

  function members(points, colours, style) {
    const { field, shape } = shown;
    const [trace, vertices] = path(points, shape.segments);
    const cell = (at) => shape.segment_cells[Math.floor(at / 3)];
    const color = vertices.map((vertex, at) => colours[field.by_cell ? cell(at) : vertex]);
    return { ...trace, line: { ...style, color, width: 10 }, say: (at) => describe(vertices[at], cell(at)) };
  }

  function markers(entries, factor, marker) {
    const motion = rows(shown.shape.motion, 3);
    const [x, y, z] = motion.map((moved, axis) => entries.map((each) => (each.at[axis] + factor * moved[each.vertex]) / shown.view.size));
    return { type: "scatter3d", mode: "markers", x, y, z, marker, say: (at) => entries[at].text };
  }

  function compass(points) {
    const corner = points.map((axis, i) => axis.reduce((least, each) => Math.min(least, each)) - (i < shown.view.dimension ? 0.09 : 0));
    const names = ["x", "y", "z"].slice(0, shown.view.dimension);
    const along = (axis, own) => [0, 0.06, null, 0.085, null].map((each) => (each === null ? null : corner[axis] + each * (own === axis)));
    const [x, y, z] = corner.map((_, axis) => names.flatMap((_, own) => along(axis, own)));
    const text = names.flatMap((name) => ["", "", "", name, ""]);
    return { type: "scatter3d", mode: "lines+text", x, y, z, text, textposition: "middle center", line: { color: "#57606a", width: 2 } };
  }

  // The scene is a cube of fixed size around the structure, whose own size is one.
  function camera() {
    const { view, field, shape } = shown;
    const toward = view.dimension === 3 ? field.toward : [0, 0, 1];
    const level = Math.hypot(toward[0], toward[1]);
    const right = level ? [-toward[1] / level, toward[0] / level, 0] : [1, 0, 0];
    const up = level ? [-toward[2] * right[1], toward[2] * right[0], level] : [0, 1, 0];
    const [x, y, z] = rows(shape.points, 3);
    const reach = (way) => x.reduce((most, each, i) => Math.max(most, Math.abs(each * way[0] + y[i] * way[1] + z[i] * way[2])), 0) / view.size;
    const half = Math.max(reach(up) + 0.09, ((reach(right) + 0.12) * plot.clientHeight) / plot.clientWidth);
    const distance = half / Math.tan(Math.PI / 8) + reach(toward) / 4;
    const vector = ([x, y, z]) => ({ x, y, z });
    return { eye: vector(toward.map((each) => distance * each)), up: vector(level ? [0, 0, 1] : up), center: vector([0, 0, 0]) };
  }

  // The layout's own camera lags behind a zoom by the wheel.
  const present = () => plot._fullLayout.scene._scene?.getCamera() ?? plot.layout.scene.camera;

  function layout(eye) {
    const axis = () => ({ visible: false, range: [-1, 1], showspikes: false });
    const dragmode = shown.view.dimension === 3 ? "turntable" : "pan";
    const scene = { xaxis: axis(), yaxis: axis(), zaxis: axis(), aspectmode: "manual", aspectratio: { x: 2, y: 2, z: 2 } };
    return { scene: { ...scene, dragmode, camera: eye }, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false };
  }

  // The page

  function offer(name, titles) {
    const select = element(name);
    const before = select.selectedOptions[0]?.textContent;
    select.replaceChildren(...titles.map((title, index) => new Option(title, index, false, title === before)));
  }

  function showScale(field, statistic) {
    const { low, high, capped, top } = field.scales[statistic];
    element("bar").style.background = `linear-gradient(to right, ${data.colours[statistic === "std" ? "std" : "value"]})`;
    const ticks = [low, (low + high) / 2, high].map((each, i) => withUnit((i === 2 && top) || rounded(each, (high - low) / 100), field.unit));
    element("ticks").replaceChildren(...ticks.map((text) => Object.assign(document.createElement("span"), { textContent: text })));
    element("key").textContent = [
      shown.view.load,
      `Drag to ${shown.view.dimension === 3 ? "turn" : "move"}, and scroll to zoom. Point at a place, a peak (red) or a sensor (white) for its value.`,
      capped ? "Grey is off the scale, at a singularity." : "",
    ].join(" ");
  }

  async function draw(keepsCamera) {
    const view = data.views[element("view").value];
    offer("field", view.fields.map((each) => each.title));
    const field = view.fields[element("field").value];
    for (const option of element("statistic").options) option.disabled = !(option.value in field.scales);
    if (!(element("statistic").value in field.scales)) element("statistic").value = "value";
    const statistic = element("statistic").value;
    const [shape, values] = await Promise.all([unpacked(view), unpacked(field)]);
    shown = { view, field, shape, values };

    const factor = deformation(view, shape);
    const motion = rows(shape.motion, 3);
    const still = rows(shape.points, 3).map((axis) => axis.map((each) => each / view.size));
    const points = still.map((axis, i) => axis.map((each, vertex) => each + (factor * motion[i][vertex]) / view.size));
    const [colours, style] = [coloured(values, statistic), colouring(field, statistic)];
    const undeformed = (pairs) => ({ ...path(still, pairs)[0], line: { color: factor ? "#9aa4ae" : "#333", width: 1.5 } });
    const traces = [
      shape.triangles.length && faces(points, colours, style),
      shape.outline.length && undeformed(shape.outline),
      shape.segments.length && members(points, colours, style),
      shape.segments.length && factor && undeformed(shape.segments),
      element("sensors").checked && view.sensors.length &&
        markers(view.sensors, factor, { size: view.sensors.length > 300 ? 2 : 4, symbol: "square", color: "#fff", line: { color: "#000", width: 1 } }),
      field.peaks.length && markers(field.peaks, factor, { size: 6, symbol: "diamond", color: "#d7191c", line: { color: "#fff", width: 1 } }),
      compass(still),
    ].filter(Boolean);
    shown.says = traces.map((each) => each.say);
    const drawn = traces.map(({ say, ...trace }) => ({ ...trace, hoverinfo: say ? "none" : "skip" }));
    await Plotly.react(plot, drawn, layout(keepsCamera ? present() : camera()), { displayModeBar: false, responsive: true });

    showScale(field, statistic);
    element("notice").textContent = view.notice;
    element("notice").hidden = !view.notice;
    element("factor").textContent = factor ? `×${rounded(factor, factor)}` : "(off)";
    element("sensor-choice").hidden = !view.sensors.length;
    element("sensor-count").textContent = view.sensors.length < view.sensor_places ? `Sensors (${view.sensors.length} of ${view.sensor_places})` : "Sensors";
    element("readout").textContent = field.peaks.map((each) => each.text).join("\n");
  }

  // One thing at a time, so that a slow drawing does not overtake a later one.
  let queue = Promise.resolve();
  let waiting = 0;
  function inTurn(work) {
    waiting++;
    plot.ariaBusy = "true";
    queue = queue.then(work).catch(fail).finally(() => (plot.ariaBusy = String(--waiting > 0)));
  }

  function fail(error) {
    element("body").hidden = true;
    element("status").hidden = false;
    console.error(error);
  }

  function zoom(ratio) {
    const { eye, center, up } = present();
    const moved = Object.fromEntries(["x", "y", "z"].map((axis) => [axis, center[axis] + ratio * (eye[axis] - center[axis])]));
    return Plotly.relayout(plot, { "scene.camera": { eye: moved, center, up } });
  }

  async function start() {
    if (!document.createElement("canvas").getContext("webgl") || !window.DecompressionStream) return;
    element("status").hidden = true;
    element("body").hidden = false;
    element("choice").hidden = data.views.length < 2;
    offer("view", data.views.map((each) => each.title));
    await draw(false);
    const say = ({ points: [point] }) => {
      const text = shown.says[point.curveNumber]?.(point.pointNumber);
      if (text) element("readout").textContent = text;
    };
    plot.on("plotly_hover", say).on("plotly_click", say);
    for (const name of ["view", "field", "statistic", "deform", "sensors"]) {
      element(name).addEventListener("change", () => inTurn(() => draw(true)));
    }
    element("in").addEventListener("click", () => inTurn(() => zoom(0.75)));
    element("out").addEventListener("click", () => inTurn(() => zoom(1 / 0.75)));
    element("reset").addEventListener("click", () => inTurn(() => Plotly.relayout(plot, { "scene.camera": camera() })));
  }

  // Not every browser prints a closed section by style alone.
  let opened = [];
  addEventListener("beforeprint", () => {
    opened = [...document.querySelectorAll("details.printed:not([open])")];
    for (const each of opened) each.open = true;
  });
  addEventListener("afterprint", () => opened.forEach((each) => (each.open = false)));
  inTurn(start);
})();
