// Draws the page from REPORT, which stands before this script.

function showFigures() {
  const rent = [...REPORT.lines, ...REPORT.constraints].reduce((sum, each) => sum + each.rent, 0);
  const figures = [
    ["Status", REPORT.status === "optimal" ? "Optimal" : `Within ${number(REPORT.gap, 0)} EUR`],
    ["Welfare", `${number(REPORT.welfare, 0)} EUR`],
    ["Energy sold", `${number(REPORT.energy, 1)} MWh`],
    ["Congestion rent", `${number(rent, 0)} EUR`],
  ];
  byId("title").textContent = REPORT.title;
  byId("figures").replaceChildren(...figures.map(([name, value]) => html("section", {}, html("h2", {}, name), html("b", {}, value))));
}

function showTables() {
  const congested = [
    ...REPORT.lines.map((line) => [line.id, `full in ${line.full.filter(Boolean).length} of ${line.full.length} periods`, line.rent]),
    ...REPORT.constraints.map((c) => [c.id, `binds in ${c.binding} periods, at up to ${number(c.highest)} EUR/MWh`, c.rent]),
  ].sort((a, b) => b[2] - a[2]);
  const rows = congested.map(([id, use, rent]) => [id, use, number(rent)]);
  Object.assign(byId("congestion").style, { maxHeight: "330px", overflow: "auto" });
  byId("congestion").append(rows.length ? table(["Line or constraint", "Use", "#Rent EUR"], rows) : nothing("Nothing binds."));

  const paradoxes = REPORT.paradoxes.map((p) => [p.id, p.zone, number(p.forgone), p.reason]);
  byId("paradoxes").append(paradoxes.length ? table(["Order", "Zone", "#Forgone EUR", "Reason"], paradoxes) : nothing("None."));
  if (REPORT.paradoxCount > paradoxes.length) byId("paradoxes").append(nothing(`The result lists all ${REPORT.paradoxCount}.`));

  const finest = REPORT.zones.reduce((a, b) => (b.minutes < a.minutes ? b : a));
  const prices = finest.prices.map((_, t) => [
    clock(REPORT.startMs + t * finest.minutes * 60000),
    ...REPORT.zones.map((zone) => number(zone.prices[Math.floor((t * finest.minutes) / zone.minutes)])),
  ]);
  byId("price-table").append(table(["From", ...REPORT.zones.map((zone) => `#${zone.id}`)], prices));
}

function showCharts() {
  drawSteps(byId("prices"), REPORT.startMs, REPORT.zones.map((z) => ({ ...z, values: z.prices })), 300, "Prices");
  if (REPORT.lines.length) drawSteps(byId("flows"), REPORT.startMs, REPORT.lines.map((l) => ({ ...l, values: l.flows })), 300, "Flows");
  else byId("flows").replaceChildren(nothing("The case has no lines."));
  offer(byId("zone"), REPORT.zones.map((zone, index) => [index, zone.id]));
  const zone = REPORT.zones[byId("zone").value];
  offer(byId("period"), periodChoices(REPORT.startMs, zone.minutes, zone.prices));
  const period = byId("period").value;
  drawCurves(byId("curves"), ...zone.curves[period], zone.prices[period], 300);
}

showFigures();
showTables();
showCharts();
for (const name of ["change", "resize"]) window.addEventListener(name, showCharts);
