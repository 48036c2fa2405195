// The zones at their places on the globe, coloured by price, and the flows between them.
"use strict";

// Mercator, fitted to the box. Zones that have no position stand on a ring.
function placeZones(zones, width, height, margin) {
  const known = zones.every((zone) => zone.position);
  const project = ([lon, lat]) => [(lon * Math.PI) / 180, -Math.log(Math.tan(Math.PI / 4 + (Math.max(-85, Math.min(lat, 85)) * Math.PI) / 360))];
  const ring = (index) => [-Math.cos((2 * Math.PI * index) / zones.length), Math.round(1e6 * Math.sin((2 * Math.PI * index) / zones.length)) / 1e6];
  const points = zones.map((zone, index) => (known ? project(zone.position) : ring(index)));
  const [fitX, fitY] = [width, height].map((size, axis) => {
    const values = points.map((point) => point[axis]), low = Math.min(...values), span = Math.max(...values) - low;
    return (value) => (span ? margin + ((value - low) / span) * (size - 2 * margin) : size / 2);
  });
  return new Map(zones.map((zone, index) => [zone.id, [fitX(points[index][0]), fitY(points[index][1])]]));
}

// From blue for the cheapest zone, through a pale middle, to orange for the dearest.
function priceColour(share) {
  const [from, to, part] = share < 0.5 ? [[86, 180, 255], [214, 226, 240], share * 2] : [[214, 226, 240], [255, 141, 107], share * 2 - 1];
  return `rgb(${from.map((channel, i) => Math.round(channel + (to[i] - channel) * part)).join(" ")})`;
}

function drawBorder(border, places, largest, roomy) {
  const [[x1, y1], [x2, y2]] = (border.flow < 0 ? [border.to, border.from] : [border.from, border.to]).map((zone) => places.get(zone));
  const mw = Math.abs(border.flow), weight = 1.2 + (roomy ? 6 : 3.5) * Math.sqrt(mw / largest);
  const angle = Math.atan2(y2 - y1, x2 - x1), [x, y] = [(x1 + x2) / 2, (y1 + y2) / 2];
  const group = svg("g", { class: `border ${border.state}` }, svg("title", {}, `${border.id}: ${number(mw, 1)} of ${number(border.capacity, 1)} MW, ${border.state}`));
  group.append(svg("line", { x1, y1, x2, y2, "stroke-width": weight }));
  if (mw) {
    const size = weight + (roomy ? 6 : 3);
    group.append(svg("polygon", { points: `${size},0 ${-size * 0.7},${size * 0.85} ${-size * 0.7},${-size * 0.85}`, transform: `translate(${x} ${y}) rotate(${(angle * 180) / Math.PI})` }));
    const side = Math.cos(angle) < 0 ? 1 : -1, [dx, dy] = [-Math.sin(angle) * side, Math.cos(angle) * side];
    if (roomy) group.append(svg("text", { x: x + dx * 42, y: y + dy * 24 + 4, "text-anchor": "middle" }, `${number(mw, 0)} MW`));
  }
  return group;
}

function drawMap(box, zones, borders) {
  const width = box.clientWidth, height = box.clientHeight, roomy = zones.length <= 12, radius = roomy ? 36 : 17;
  const places = placeZones(zones, width, height, radius + (roomy ? 42 : 4));
  const prices = zones.map((zone) => zone.price).filter((price) => price !== null);
  const low = Math.min(...prices), span = Math.max(Math.max(...prices) - low, 0.01);
  const largest = Math.max(1, ...borders.map((border) => Math.abs(border.flow)));
  const drawing = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Map of the zones" });
  for (let at = 20; at < Math.max(width, height); at += 56) drawing.append(svg("path", { class: "graticule", d: `M${at} 0V${height}M0 ${at}H${width}` }));
  drawing.append(...borders.map((border) => drawBorder(border, places, largest, roomy)));
  for (const zone of zones) {
    const [x, y] = places.get(zone.id), priced = zone.price !== null, size = roomy ? 15 : 9.5;
    drawing.append(svg("g", { class: "zone", transform: `translate(${x} ${y})`, style: { fontSize: `${size}px` } },
      svg("title", {}, zone.id),
      svg("circle", { r: radius, fill: priced ? priceColour((zone.price - low) / span) : "#8496b1" }),
      svg("text", { class: "id", y: priced ? -size * 0.2 : size * 0.35 }, zone.id),
      svg("text", { y: size * 0.95 }, priced ? number(zone.price, roomy ? 2 : 0) : "")));
  }
  box.replaceChildren(drawing);
}
