"use strict";
(() => {
  const { factors, responses, program, mixture } = JSON.parse(document.getElementById("profiler-data").textContent);
  const CURVE_POINTS = 41;
  const PLOT = { left: 44, right: 232, top: 20, bottom: 112 };
  const ACTIVATIONS = { none: x => x, tanh: Math.tanh, exp: Math.exp };
  const OPERATIONS = {
    "+": (a, b) => a + b, "-": (a, b) => a - b, "*": (a, b) => a * b, "/": (a, b) => a / b,
    "^": Math.pow, min: Math.min, max: Math.max, negate: a => -a, pack: (...items) => items,
    abs: Math.abs, exp: Math.exp, log: Math.log, sqrt: Math.sqrt,
  };

  function layer({ weights, biases, activation }, vector) {
    const sums = biases.slice();
    vector.forEach((x, row) => { for (let i = 0; i < sums.length; i++) sums[i] += x * weights[row][i]; });
    return sums.map(ACTIVATIONS[activation]);
  }

  const CORRELATIONS = {
    cauchy: r => 1 / (1 + r * r), gaussian: r => Math.exp(-r * r), matern: r => (1 + r) * Math.exp(-r),
  };
  const kernel = ({ form, points, strengths }, vector) => points[0].map((_, run) => vector.reduce(
    (product, x, i) => product * (1 + strengths[i] * (CORRELATIONS[form](Math.abs(x - points[i][run])) - 1)), 1));

  // The outputs are the responses, then their low limits, then their high ones.
  const limits = (outputs, i) => [1, 2].map(part => outputs[part * responses.length + i]);

  function predict(point) {
    const values = [];
    for (const step of program.steps) {
      const args = step.args.map(i => values[i]);
      if (step.op === "input") values.push(point[step.index]);
      else if (step.op === "number") values.push(step.value);
      else if (step.op === "item") values.push(args[0][step.index]);
      else if (step.op === "layer") values.push(layer(step, args[0]));
      else if (step.op === "kernel") values.push(kernel(step, args[0]));
      else values.push(OPERATIONS[step.op](...args));
    }
    return { outputs: program.outputs.map(i => values[i]), inside: program.margins.every(i => values[i] >= -1e-9) };
  }

  // A slider runs over natural values, their logarithm, or the levels' indices.
  const ends = f => f.levels.length ? [0, f.levels.length - 1] : [f.low, f.high].map(x => toSlider(f, x));
  const toSlider = (f, value) => f.scale === "log" ? Math.log(value) : value;
  function fromSlider(f, position) {
    const value = f.scale === "log" ? Math.exp(position) : position;
    return f.integer || f.levels.length ? Math.round(value) : value;
  }
  const short = x => Number.isFinite(x) ? String(Number(x.toPrecision(4))) : "–";
  const shown = (f, value) => f.levels.length ? f.levels[value] : short(value);

  // Users' names go in as text nodes only.
  function add(parent, tag, attributes = {}, text = "") {
    const inSvg = tag === "svg" || parent instanceof SVGElement;
    const node = inSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
    for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
    node.textContent = text;
    return parent.appendChild(node);
  }

  let point = factors.map(f => f.start);

  // In a mixture, the other components keep their proportions and make up the total.
  function withFactor(index, value) {
    const moved = point.with(index, value);
    if (!mixture.includes(index)) return moved;
    const others = mixture.filter(i => i !== index);
    const free = others.reduce((sum, i) => sum + point[i] - factors[i].low, 0);
    const share = i => free > 1e-12 ? (point[i] - factors[i].low) / free : 1 / others.length;
    for (const i of others) moved[i] += share(i) * (point[index] - value);
    return moved;
  }
  let chosen = 0;

  const cards = responses.map((response, index) => {
    const button = add(document.getElementById("responses"), "button", { type: "button" }, response.heading);
    const output = add(button, "output", { "data-response": response.name });
    const band = add(button, "small", { "data-band": response.name });
    button.onclick = () => { chosen = index; update(); };
    return { button, output, band };
  });

  const panels = factors.map((factor, index) => {
    const label = add(document.getElementById("factors"), "label");
    const svg = add(label, "svg", { viewBox: "0 0 240 128", "aria-hidden": "true" });
    const [min, max] = ends(factor);
    const step = factor.levels.length || (factor.integer && factor.scale !== "log") ? 1 : "any";
    const value = toSlider(factor, factor.start);
    const slider = add(label, "input", { type: "range", min, max, step, value, "data-factor": factor.name });
    const output = add(add(label, "span", {}, `${factor.heading} = `), "output");
    slider.oninput = () => { point = withFactor(index, fromSlider(factor, Number(slider.value))); update(); };
    return { svg, output, slider };
  });

  function curve(factor, index) {
    const [min, max] = ends(factor);
    const count = factor.levels.length || CURVE_POINTS;
    return Array.from({ length: count }, (_, i) => {
      const moved = withFactor(index, fromSlider(factor, min + (max - min) * i / (count - 1)));
      const { outputs, inside } = predict(moved);
      return { x: moved[index], y: outputs[chosen], band: limits(outputs, chosen), inside };
    }).filter(({ y }) => Number.isFinite(y));
  }

  function draw(svg, factor, samples, now, [low, high]) {
    const [min, max] = ends(factor);
    const px = x => PLOT.left + (PLOT.right - PLOT.left) * (toSlider(factor, x) - min) / (max - min);
    const py = y => PLOT.bottom - (PLOT.bottom - PLOT.top) * (high > low ? (y - low) / (high - low) : 0.5);
    const path = pen => samples.map((s, i) => `${i && pen(s, samples[i - 1]) ? "L" : "M"}${px(s.x)},${py(s.y)}`).join("");
    const line = { fill: "none", stroke: "#0072b2", "stroke-width": 2 };
    svg.replaceChildren();
    add(svg, "text", { x: 0, y: 10 }, responses[chosen].heading);
    add(svg, "path", { d: `M${PLOT.left},${PLOT.top}V${PLOT.bottom}H${PLOT.right}`, fill: "none", stroke: "#999" });
    for (const y of [low, high]) add(svg, "text", { x: PLOT.left - 4, y: py(y) + 4, "text-anchor": "end" }, short(y));
    add(svg, "text", { x: PLOT.left, y: 125 }, shown(factor, fromSlider(factor, min)));
    add(svg, "text", { x: PLOT.right, y: 125, "text-anchor": "end" }, shown(factor, fromSlider(factor, max)));
    const known = samples.filter(s => s.band.every(Number.isFinite));
    const edge = side => known.map(s => `${px(s.x)},${py(s.band[side])}`);
    add(svg, "polygon", { points: [...edge(0), ...edge(1).reverse()].join(" "), fill: line.stroke, opacity: 0.15 });
    add(svg, "path", { ...line, d: path(() => true), "stroke-width": 1, "stroke-dasharray": "3 3" });
    if (factor.levels.length) for (const s of samples) add(svg, "circle", { cx: px(s.x), cy: py(s.y), r: 3, fill: line.stroke });
    else add(svg, "path", { ...line, d: path((a, b) => a.inside && b.inside) });
    if (Number.isFinite(now.y)) add(svg, "circle", { cx: px(now.x), cy: py(now.y), r: 4, fill: "#d55e00" });
  }

  function update() {
    const { outputs, inside } = predict(point);
    document.getElementById("outside").hidden = inside;
    cards.forEach(({ button, output, band }, i) => {
      const [low, high] = limits(outputs, i);
      Object.assign(band.dataset, { low, high });
      band.textContent = responses[i].banded ? `95 %: ± ${Number(((high - low) / 2).toPrecision(2))}` : "";
      button.setAttribute("aria-pressed", i === chosen);
      output.textContent = short(outputs[i]);
      output.dataset.value = outputs[i];
    });
    const curves = factors.map(curve);
    const heights = [outputs[chosen], ...curves.flat().flatMap(s => [s.y, ...s.band])].filter(Number.isFinite);
    const span = [Math.min(...heights), Math.max(...heights)];
    panels.forEach(({ svg, output, slider }, i) => {
      if (mixture.includes(i)) slider.value = point[i];
      output.textContent = shown(factors[i], point[i]);
      draw(svg, factors[i], curves[i], { x: point[i], y: outputs[chosen] }, span);
    });
  }

  update();
})();
