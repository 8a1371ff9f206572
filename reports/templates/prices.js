"use strict";
// The data: `prices` and `units` by part, and the `plants` and their `rival`. Each has the
// `quantities` that the prices are multiplied by, to give its cost for a year.
(() => {
  const { prices, units, sizes, plants, rival } = JSON.parse(document.getElementById("prices-data").textContent);
  const box = document.getElementById("prices");
  const short = x => String(Number(x.toPrecision(3)));
  const cost = quantities => Object.entries(quantities).reduce((sum, [part, n]) => sum + prices[part] * n, 0);
  const add = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));

  for (const [part, [unit, most]] of Object.entries(units)) {
    const label = add(box.querySelector(".sliders"), "label", { textContent: `${part} [${unit}]: ` });
    const output = add(label, "output", { textContent: short(prices[part]) });
    const slider = add(label, "input", { type: "range", min: 0, max: most, step: "any" });
    Object.assign(slider, { name: `${part}_price`, value: prices[part] });
    slider.oninput = () => { output.textContent = short(prices[part] = Number(slider.value)); update(); };
  }

  function update() {
    const ranked = plants.map(plant => ({ ...plant, cost: cost(plant.quantities) })).sort((a, b) => a.cost - b.cost);
    const bests = ranked.filter((plant, i) => ranked.findIndex(other => other.layout === plant.layout) === i);
    const rows = [...bests, { layout: "conventional", cost: cost(rival) }].sort((a, b) => a.cost - b.cost);
    const table = box.querySelector("table");
    table.replaceChildren();
    const head = add(add(table, "thead"), "tr");
    ["layout", "cost a year", ...Object.values(sizes)].forEach((title, i) => add(head, "th", { textContent: title, className: i ? "n" : "" }));
    for (const plant of rows) {
      const cells = [plant.layout, plant.cost.toFixed(0), ...Object.keys(sizes).map(name => name in plant ? short(plant[name]) : "–")];
      const row = add(table, "tr");
      cells.forEach((text, i) => add(row, "td", { textContent: text, className: i ? "n" : "" }));
    }
    const gap = bests[0].cost - cost(rival);
    box.querySelector(".verdict").textContent = gap < 0
      ? `At these prices the ${bests[0].layout} plant saves ${(-gap).toFixed(0)} a year.`
      : `At these prices the conventional plant is cheaper, by ${gap.toFixed(0)} a year.`;
  }

  update();
})();
