// The map: land from the service's own coastlines, with regions, sequences and aftershocks on top.
let map, overlay, centre;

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
    taken.push(L.bounds(label.min.subtract([30, 40]), label.max.add([30, 40])));
    townMarker(town, { pane: "shadowPane" }).addTo(layer);
  }
}

function addLand(view, withTowns) {
  const layer = L.layerGroup().addTo(view), names = L.layerGroup().addTo(view);
  let towns = [];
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
    const style = (className) => ({ className, pane: "land", interactive: false });
    for (const kind of ["land", "water"]) {
      L.polygon(shapes[kind].map((ring) => [ring]), { ...style(kind), fillRule: "nonzero" }).addTo(layer);
    }
    L.polyline(shapes.borders, style("borders")).addTo(layer);
    if (withTowns) showTowns(view, names, (towns = shapes.towns));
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
  const points = [...data.regions.flatMap(outlineOf), ...data.markers.map((each) => near(each.at))];
  return points.length ? L.latLngBounds(points).pad(0.06) : L.latLngBounds([-55, -170], [70, 170]);
}

function createMap(container, data) {
  centre = (data.circle?.at ?? data.regions[0]?.outline[0] ?? [0, 0])[1];
  const options = { attributionControl: false, scrollWheelZoom: false, zoomSnap: 0.1, maxZoom: data.circle ? 13 : 9 };
  map = L.map(container, { ...options, dragging: !L.Browser.mobile }).fitBounds(homeBounds(data));
  L.control.scale({ imperial: false }).addTo(map);
  addLand(map, !data.circle);
  overlay = L.layerGroup().addTo(map);
  if (data.circle) addLocator(container, data.circle.at);
  const refit = () => map.invalidateSize({ animate: false }).fitBounds(homeBounds(data), { animate: false });
  window.matchMedia("print").addEventListener("change", refit);
}

function addMarker(sequence) {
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

export function drawMap() {
  const container = document.getElementById("map");
  if (!container) return;
  const data = JSON.parse(document.getElementById("map-data").textContent);
  if (map?.getContainer() !== container) createMap(container, data);
  map.invalidateSize({ animate: false });
  overlay.clearLayers();
  const add = (layer) => layer.addTo(overlay);
  const style = (className) => ({ className, interactive: false });
  for (const region of data.regions) add(L.polygon(outlineOf(region), style("region")));
  data.markers?.forEach(addMarker);
  if (!data.circle) return;
  add(L.circle(data.circle.at, { ...style("window"), radius: data.circle.km * 1000 }));
  for (const { geometry, properties } of data.areas) {
    const rings = geometry.coordinates.map((polygon) => polygon.map((ring) => ring.map(([x, y]) => near([y, x]))));
    add(L.polygon(rings, style(`area area${Math.round(100 * properties.share)}`)));
  }
  for (const [latitude, longitude, gap] of data.dots) {
    const [kind, radius] = gap >= -1 ? ["strong", 8] : gap >= -2 ? ["counted", 5] : ["small", 2];
    add(L.circleMarker(near([latitude, longitude]), { ...style(kind), radius }));
  }
  for (const town of data.towns) add(townMarker(town));
  add(L.circleMarker(data.circle.at, { ...style("main"), radius: 8 }));
}
