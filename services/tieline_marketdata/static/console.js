// Asks the market for its public state twice a second, and draws it.
"use strict";

let chosenContract = "";
let drawn = "";
let auction = { key: "" };

const pill = (kind, text) => html("span", { class: `pill ${kind}` }, text);

async function ask(path, parameters) {
  const response = await fetch(`api/${path}?${new URLSearchParams(parameters)}`);
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

function showDepth([buys, sells]) {
  if (!buys.length && !sells.length) return byId("depth").replaceChildren(nothing("No orders are waiting."));
  const largest = Math.max(...[...buys, ...sells].map(([, mw]) => mw));
  const price = (level, side) => html("span", { class: side }, level ? number(level[0]) : "");
  const size = (level, way, colour) => {
    const share = level ? (100 * level[1]) / largest : 0;
    const style = { padding: "0 5px", borderRadius: "3px", background: `linear-gradient(to ${way}, ${colour} ${share}%, transparent ${share}%)` };
    return html("div", { style }, level ? number(level[1], 1) : "");
  };
  const rows = Array.from({ length: Math.max(buys.length, sells.length) }, (_, i) => [
    size(buys[i], "left", "#3ddc9738"), price(buys[i], "buy"), price(sells[i], "sell"), size(sells[i], "right", "#ff7b8a38"),
  ]);
  byId("depth").replaceChildren(table(["#MW", "#Buy", "#Sell", "MW"], rows));
}

function showTrades(trades) {
  const rows = trades.slice(0, 8).map(([, atMs, price, mw, from, to]) => [clock(atMs), from === to ? from : `${from} → ${to}`, number(price), number(mw, 1)]);
  byId("trades").replaceChildren(rows.length ? table(["Time", "Zones", "#EUR/MWh", "#MW"], rows) : nothing("No trades yet."));
}

async function showAuction(auctions, contract) {
  const published = auctions.filter((each) => each.phase === "published");
  offer(byId("auction"), published.map((each) => [each.id, each.id]), published[0]?.id);
  if (!published.length) return ["prices", "curves"].forEach((id) => byId(id).replaceChildren(nothing("No auction is published yet.")));
  const wanted = { id: byId("auction").value, zone: byId("zone").value }, key = JSON.stringify(wanted);
  if (auction.key !== key) auction = { ...(await ask("auction", wanted)), key };
  drawSteps(byId("prices"), auction.startMs, auction.prices, 235, "Auction prices");
  offer(byId("zone"), auction.prices.map((series) => [series.id, series.id]), auction.zone);
  const series = auction.prices.find((each) => each.id === auction.zone);
  const atContract = Math.floor((parseInt(contract) * 1000 - auction.startMs) / 60000 / series.minutes);
  offer(byId("period"), periodChoices(auction.startMs, series.minutes, series.values), atContract in series.values ? atContract : 0);
  const period = Number(byId("period").value);
  if (!auction.curves.length) return byId("curves").replaceChildren(nothing("This auction's curves are not published."));
  drawCurves(byId("curves"), auction.curves[2 * period], auction.curves[2 * period + 1], series.values[period], 235);
}

async function refresh() {
  const { now, ...market } = await ask("market", { contract: chosenContract });
  byId("now").textContent = now;
  if (drawn === JSON.stringify(market)) return;
  byId("name").textContent = market.name;
  byId("health").replaceChildren(...market.health.map(([name, good]) => pill(good ? "good" : "bad", good ? name : `${name} down`)));
  offer(byId("contract"), market.contracts);
  byId("contract").value = market.contract;
  showDepth(market.depth);
  showTrades(market.trades);
  const next = market.auctions.filter((each) => each.phase !== "open").length;
  byId("auctions").replaceChildren(html("h2", {}, "Auctions"), ...market.auctions.slice(Math.max(next - 4, 0), next + 2).map((each) => pill(each.phase, `${each.id} ${each.phase}`)));
  await showAuction(market.auctions, market.contract);
  drawMap(byId("map"), market.zones, market.borders);
  drawn = JSON.stringify(market);
}

async function keepRefreshing() {
  try {
    await refresh();
  } catch {
    drawn = "";
    byId("health").replaceChildren(pill("bad", "no connection"));
  }
  setTimeout(keepRefreshing, 500);
}

byId("map-legend").append(legend([["Cheapest zone", priceColour(0)], ["Dearest", priceColour(1)], ["Flow", "#4f79ad"], ["Congested", "#ffb547"], ["Halted", "#5b6679"]]));
byId("contract").addEventListener("change", (event) => (chosenContract = event.target.value));
for (const name of ["change", "resize"]) window.addEventListener(name, () => (drawn = ""));
keepRefreshing();
