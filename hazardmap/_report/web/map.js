// The map and its panel. Every word from the data is set as text.
const byId = id => document.getElementById(id);

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function swatch(colour) {
  const made = Object.assign(element("span"), { className: "swatch" });
  made.style.background = colour;
  return made;
}

const quiet = text => Object.assign(element("p", text), { className: "quiet" });
const legendItems = legend => legend.map(([colour, label]) => element("li", swatch(colour), label));

// From a tile's pixels, or the screen's, to the grid's columns and rows.
function fromPixels({ x, y, z }) {
  const size = 2 ** -z;
  return compose(inverse(data.plane), [size, 0, x * TILE * size, 0, -size, -y * TILE * size]);
}

function canvasLayer(paint) {
  const Layer = L.GridLayer.extend({
    createTile(coordinates) {
      const canvas = element("canvas");
      paint(canvas, fromPixels(coordinates));
      return canvas;
    },
  });
  return new Layer({ minZoom: -40, maxZoom: 40, updateWhenZooming: false });
}

async function start() {
  const globe = new Globe(await unpack(data.globe.nodes)), shade = data.shade && await Raster.open(data.shade);
  const rasters = await Promise.all(data.rasters.map(Raster.open)), marks = await Promise.all(data.marks.map(Marks.open));
  const chosen = () => rasters[byId("layer")?.value];
  const whole = L.latLngBounds([[0, 0], [data.cols, 0], [0, data.rows], [data.cols, data.rows]].map(each => toPlane(...each)));
  const zoomFor = pixelsPerCell => Math.log2(pixelsPerCell / data.cellM);
  const distance = (from, to) => L.CRS.Simple.distance(from, to) * globe.stretch(map.getCenter());
  const map = L.map("map", {
    crs: L.extend({}, L.CRS.Simple, { distance }),
    minZoom: -40,
    maxZoom: Math.ceil(Math.max(zoomFor(64), 1)),
    zoomSnap: 0,
    wheelPxPerZoomLevel: 40,
    maxBounds: whole.pad(3),
    attributionControl: false,
    fadeAnimation: false,
  });
  map.fitBounds(whole, { padding: [6, 6], animate: false });
  map.setMinZoom(map.getZoom() - 1);
  const fitted = map.getZoom();
  const ground = canvasLayer((canvas, from) => paintRaster(canvas, from, chosen(), shade)).addTo(map);
  const shapes = canvasLayer((canvas, from) => {
    const scale = Math.min(Math.ceil(devicePixelRatio), 2), context = canvas.getContext("2d");
    canvas.width = canvas.height = TILE * scale;
    canvas.style.imageRendering = "auto";
    context.scale(scale, scale);
    for (const each of marks) if (each.isOn) each.paint(context, from);
  });
  if (marks.length) shapes.addTo(map);
  L.control.scale({ imperial: false, maxWidth: 140 }).addTo(map);
  const screen = () => fromPixels({ x: 0, y: 0, z: Math.round(map.getZoom()) });
  const pin = L.marker([0, 0], { icon: L.divIcon({ className: "pin", iconSize: [20, 20] }), interactive: false, keyboard: false });

  // Leaflet's own redraw takes a fractional zoom for that of the tiles.
  const redraw = layer => layer.remove().addTo(map);

  function explain() {
    const raster = chosen();
    byId("legend").replaceChildren(...legendItems(raster ? [...raster.legend, [data.noResult, "No result"]] : []));
    byId("meaning").textContent = raster ? `This layer: ${raster.about}.` : "";
    byId("merging").hidden = !(raster?.way && raster.levelFor(screen()));
  }

  function show(col, row, lonLat = globe.lonLat(col, row)) {
    const [a, b, , d, e] = screen(), reach = 7 * Math.max(Math.hypot(a, d), Math.hypot(b, e));
    const line = (title, [colour, text]) => element("tr", element("th", title), element("td", swatch(colour), text));
    const first = rasters.filter(each => each === chosen()), rest = rasters.filter(each => each !== chosen());
    const values = list => list.map(each => line(each.title, each.read(col, row)));
    const found = marks.filter(each => each.isOn).flatMap(each => each.read(col, row, reach).map(it => line(each.title, it)));
    const [lon, lat] = lonLat.map(each => each.toFixed(data.cellM < 5 ? 6 : 5));
    byId("place").replaceChildren(
      element("h2", `Longitude ${lon}, latitude ${lat}`),
      element("table", ...values(first), ...found, ...values(rest)),
    );
    pin.setLatLng(toPlane(col, row)).addTo(map);
    const panel = byId("place").parentElement, down = byId("place").getBoundingClientRect().top - panel.getBoundingClientRect().top;
    if (down < 0 || down > panel.clientHeight - 160) panel.scrollTop += down - 4;
  }

  function choose(place) {
    const cell = toCell(place);
    show(...cell);
    try {
      history.replaceState(null, "", `#at=${globe.lonLat(...cell).map(each => each.toFixed(7))}`);
    } catch {
      // A mail program's viewer may keep no history.
    }
  }

  function goTo(text) {
    const numbers = text.replaceAll("−", "-").trim().split(/\s*[,;]\s*|\s+/).map(each => each ? Number(each) : NaN);
    const isPlace = numbers.length === 2 && Math.abs(numbers[0]) <= 360 && Math.abs(numbers[1]) <= 90;
    const cell = isPlace && globe.cell(...numbers);
    if (cell) {
      map.setView(toPlane(...cell), Math.max(Math.min(Math.round(zoomFor(6 / (rasters[0]?.step ?? 1))), map.getMaxZoom()), fitted), { animate: false });
      return show(...cell, numbers);
    }
    pin.remove();
    const example = globe.lonLat(data.cols / 2, data.rows / 2).map(each => each.toFixed(4)).join(", ");
    const cause = isPlace ? `Longitude ${numbers[0]}, latitude ${numbers[1]} is off this map, and has no result.` : "That is not a place.";
    byId("place").replaceChildren(element("p", `${cause} Give degrees east and north, such as ${example}.`));
  }

  function follow() {
    const at = new URLSearchParams(location.hash.slice(1)).get("at");
    if (at !== null) goTo(at);
  }

  for (const each of [...marks].reverse()) {
    const box = Object.assign(element("input"), { type: "checkbox", checked: true }), isPlain = each.legend.length === 1;
    box.addEventListener("change", () => {
      each.isOn = box.checked;
      redraw(shapes);
    });
    const legend = Object.assign(element("ul", ...legendItems(each.legend)), { className: "legend" });
    byId("marks").append(element("label", box, ...isPlain ? [swatch(each.legend[0][0])] : [], each.title), ...isPlain ? [] : [legend]);
    if (each.remark) byId("marks").append(quiet(each.remark));
  }
  byId("layer")?.addEventListener("change", () => {
    redraw(ground).bringToBack();
    explain();
  });
  byId("go").addEventListener("submit", event => {
    event.preventDefault();
    goTo(byId("at").value);
  });
  map.on("click", event => choose(event.latlng)).on("zoomend", explain);
  byId("map").addEventListener("keydown", event => {
    if (event.target === byId("map") && (event.key === "Enter" || event.key === " ")) choose(map.getCenter());
  });
  // Leaflet focuses the map on a click too, which needs no sight.
  for (const type of ["keydown", "pointerdown"]) {
    addEventListener(type, () => document.body.classList.toggle("by-keys", type === "keydown"), true);
  }
  addEventListener("hashchange", follow);
  explain();
  follow();
  document.body.dataset.ready = "true";
}

start().catch(error => {
  byId("place").replaceChildren(element("p", `This browser cannot show the map (${error.message}). Use one from 2023 or later.`));
});
