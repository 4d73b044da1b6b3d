// The map: land from the service's own coastlines, with regions, sequences, aftershocks or shaking on top.
const views = new Map();
let centre;

// The copy of a longitude that is nearest the view's centre, so that nothing is split at 180°.
const near = ([latitude, longitude]) => [latitude, longitude - 360 * Math.round((longitude - centre) / 360)];

function outlineOf(region) {
  const shift = near(region.outline[0])[1] - region.outline[0][1];
  return region.outline.map(([latitude, longitude]) => [latitude, longitude + shift]);
}

function townMarker([name, latitude, longitude], options) {
  const html = Object.assign(document.createElement("span"), { textContent: name });
  const icon = L.divIcon({ html, className: "town", iconSize: [7, 7] });
  return L.marker(near([latitude, longitude]), { icon, interactive: false, keyboard: false, ...options });
}

// The largest towns whose names fit in the view and keep clear of each other. They lie under the sequences.
function showTowns(view, layer, towns) {
  const taken = [], size = view.getSize();
  layer.clearLayers();
  for (const town of towns) {
    const at = view.latLngToContainerPoint(near(town.slice(1)));
    const label = L.bounds(at.subtract([6, 9]), at.add([12 + 7 * town[0].length, 9]));
    if (!L.bounds([0, 0], size).contains(label) || taken.some((other) => other.intersects(label))) continue;
    taken.push(town.isNamed ? label : L.bounds(label.min.subtract([30, 40]), label.max.add([30, 40])));
    townMarker(town, { pane: "shadowPane" }).addTo(layer);
  }
}

function addLand(view, withTowns, first = []) {
  const layer = L.layerGroup().addTo(view), names = L.layerGroup().addTo(view);
  // The towns that the page names may stand closer together.
  for (const town of first) town.isNamed = true;
  let towns = first;
  view.createPane("land").style.zIndex = 200;
  let asked;
  async function load() {
    const box = view.getBounds().pad(0.6);
    const clamp = (value, limit) => Math.max(-limit, Math.min(limit, value));
    const query = new URLSearchParams({
      west: clamp(Math.floor(box.getWest()), 720), east: clamp(Math.ceil(box.getEast()), 720),
      south: clamp(Math.floor(box.getSouth()), 90), north: clamp(Math.ceil(box.getNorth()), 90),
    }).toString();
    showTowns(view, names, towns);
    if (query === asked) return;
    asked = query;
    const shapes = await fetch(`${location.origin}/basemap.json?${query}`).then((r) => r.json()).catch(() => null);
    if (!shapes?.land || query !== asked) return;
    layer.clearLayers();
    const onLand = (className) => ({ ...style(className), pane: "land" });
    for (const kind of ["land", "water"]) {
      L.polygon(shapes[kind].map((ring) => [ring]), { ...onLand(kind), fillRule: "nonzero" }).addTo(layer);
    }
    L.polyline(shapes.borders, onLand("borders")).addTo(layer);
    if (withTowns) showTowns(view, names, (towns = [...first, ...shapes.towns]));
  }
  view.on("moveend", load);
  load();
}

function addLocator(container, at) {
  const element = L.DomUtil.create("div", "locator", container);
  const still = { dragging: false, scrollWheelZoom: false, doubleClickZoom: false, touchZoom: false, keyboard: false };
  const locator = L.map(element, { zoomControl: false, attributionControl: false, ...still }).setView(at, 3);
  L.circleMarker(at, { className: "strong", radius: 4 }).addTo(locator);
  addLand(locator);
}

function homeBounds(data) {
  if (data.circle) return L.latLng(data.circle.at).toBounds(data.circle.km * 2300);
  const points = [...data.regions.flatMap(outlineOf), ...(data.markers ?? []).map((each) => near(each.at))];
  return points.length ? L.latLngBounds(points).pad(0.06) : L.latLngBounds([-55, -170], [70, 170]);
}

function createMap(container, data, withTowns) {
  centre = (data.circle?.at ?? data.regions[0]?.outline[0] ?? [0, 0])[1];
  const options = { attributionControl: false, scrollWheelZoom: false, zoomSnap: 0.1, maxZoom: data.circle ? 13 : 9 };
  const map = L.map(container, { ...options, dragging: !L.Browser.mobile }).fitBounds(homeBounds(data));
  L.control.scale({ imperial: false }).addTo(map);
  addLand(map, withTowns, withTowns ? data.towns : []);
  const refit = () => map.invalidateSize({ animate: false }).fitBounds(homeBounds(data), { animate: false });
  window.matchMedia("print").addEventListener("change", refit);
  return { map, overlay: L.layerGroup().addTo(map) };
}

// A double click zooms, so a single one waits to see that no second follows.
function openPlaceOnClick(map) {
  let waiting;
  map.getContainer().classList.add("picks");
  map.on("dblclick", () => clearTimeout(waiting));
  map.on("click", ({ latlng }) => {
    const { lat, lng } = latlng.wrap();
    const query = new URLSearchParams({ latitude: Math.max(-90, Math.min(90, lat)).toFixed(3), longitude: lng.toFixed(3) });
    clearTimeout(waiting);
    waiting = setTimeout(() => location.assign(`/place?${query}`), 300);
  });
}

const style = (className) => ({ className, interactive: false });

// Every ring of a polygon is moved by the same whole turns, so that one which spans the globe stays whole.
function ringsOf(geometry) {
  return geometry.coordinates.map((polygon) => {
    const longitudes = polygon[0].map(([x]) => x).sort((a, b) => a - b);
    const middle = (longitudes[0] + longitudes.at(-1)) / 2, shift = near([0, middle])[1] - middle;
    return polygon.map((ring) => ring.map(([x, y]) => [y, x + shift]));
  });
}

function addMarker(overlay, sequence) {
  const size = sequence.minor ? 13 : 26;
  const shape = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  const use = shape.appendChild(document.createElementNS(shape.namespaceURI, "use"));
  shape.setAttribute("class", `shape ${sequence.kind}`);
  shape.setAttribute("viewBox", "0 0 24 24");
  use.setAttribute("href", `#shape-${sequence.kind}`);
  const icon = L.divIcon({ html: shape, className: sequence.minor ? "pin minor" : "pin", iconSize: [size, size] });
  const zIndexOffset = (sequence.minor ? 0 : 1000) - overlay.getLayers().length * 10;
  L.marker(near(sequence.at), { icon, title: sequence.label, zIndexOffset })
    .on("click", () => location.assign(`/sequences/${sequence.id}`))
    .addTo(overlay);
}

function drawSequences(view, data) {
  const add = (layer) => layer.addTo(view.overlay);
  data.markers?.forEach((each) => addMarker(view.overlay, each));
  if (!data.circle) return;
  add(L.circle(data.circle.at, { ...style("window"), radius: data.circle.km * 1000 }));
  for (const { geometry, properties } of data.areas) {
    add(L.polygon(ringsOf(geometry), style(`area area${Math.round(100 * properties.share)}`)));
  }
  for (const [latitude, longitude, gap] of data.dots) {
    const [kind, radius] = gap >= -1 ? ["strong", 8] : gap >= -2 ? ["counted", 5] : ["small", 2];
    add(L.circleMarker(near([latitude, longitude]), { ...style(kind), radius }));
  }
  for (const town of data.towns) add(townMarker(town));
  add(L.circleMarker(data.circle.at, { ...style("main"), radius: 8 }));
}

async function drawShaking(view, data) {
  for (const at of data.causes ?? []) L.circleMarker(near(at), { ...style("main"), radius: 6 }).addTo(view.overlay);
  if (data.circle) L.circleMarker(data.circle.at, { ...style(data.here ? "here" : "main"), radius: 7 }).addTo(view.overlay);
  if (view.version === data.version) return;
  view.version = data.version;
  const found = await fetch(location.origin + data.url).then((r) => r.json()).catch(() => null);
  if (view.version !== data.version) return;
  // With no answer, an empty map would pass for a calm one. So it is marked, and asked for again.
  view.map.getContainer().classList.toggle("failed", !found?.features);
  if (!found?.features) return (view.version = null);
  const limits = JSON.parse(view.map.getContainer().dataset.bands);
  const band = ({ geometry, properties }) =>
    L.polygon(ringsOf(geometry), { ...style(`band band${limits.indexOf(properties.min_chance)}`), pane: "bands", smoothFactor: 0.2 });
  view.bands?.remove();
  view.bands = L.layerGroup(found.features.map(band)).addTo(view.map);
}

export function drawMaps() {
  for (const container of document.querySelectorAll(".map")) {
    const data = { regions: [], ...JSON.parse(document.getElementById(`${container.id}-data`).textContent) };
    const isShaking = "url" in data, isOfAftershocks = "dots" in data;
    if (views.get(container.id)?.map.getContainer() !== container) {
      const view = createMap(container, data, !isOfAftershocks);
      views.set(container.id, view);
      view.map.createPane("bands").style.zIndex = 300;
      if (isOfAftershocks) addLocator(container, data.circle.at);
      else openPlaceOnClick(view.map);
    }
    const view = views.get(container.id);
    view.map.invalidateSize({ animate: false });
    view.overlay.clearLayers();
    for (const region of data.regions) L.polygon(outlineOf(region), style("region")).addTo(view.overlay);
    (isShaking ? drawShaking : drawSequences)(view, data);
  }
}
