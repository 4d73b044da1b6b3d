// Keeps the page current, and says so plainly when it cannot.
import { drawMaps } from "./map.js";

const REFRESH_MS = 10_000;
const PATIENCE_MS = 8_000;

function showLost(lost, { silently = false } = {}) {
  document.body.classList.toggle("lost", lost);
  const banner = document.getElementById("lost");
  banner.hidden = !lost || silently;
  if (!lost) return;
  for (const word of document.querySelectorAll(".badge.green .word")) word.textContent = banner.dataset.unknown;
  for (const claim of document.querySelectorAll(".fresh, .verdict.green .summary")) claim.hidden = true;
}

// What finds a link, or the heading of some details, again in the new page.
const nameOf = (element) => element.getAttribute("href") ?? (element.matches("summary") && element.parentElement.id);

function replaceContent(page) {
  const live = document.getElementById("live");
  const maps = [...live.querySelectorAll(".map")];
  const scrolled = [...live.querySelectorAll(".scroll")].map((each) => [each.scrollLeft, each.scrollTop]);
  const opened = [...live.querySelectorAll("details[open]")].map((each) => each.id);
  const focused = live.contains(document.activeElement) && nameOf(document.activeElement);
  const fresh = document.adoptNode(page.getElementById("live"));
  // The maps are kept, so that they stay where the reader has put them.
  for (const map of maps) fresh.querySelector(`#${map.id}`)?.replaceWith(map);
  for (const each of fresh.querySelectorAll("details")) each.open = opened.includes(each.id);
  live.replaceWith(fresh);
  fresh.querySelectorAll(".scroll").forEach((each, at) => each.scrollTo(...(scrolled[at] ?? [0, 0])));
  [...fresh.querySelectorAll("a, summary")].find((each) => nameOf(each) === focused)?.focus({ preventScroll: true });
  document.title = page.title;
  drawMaps();
}

async function refresh() {
  try {
    const response = await fetch(location.origin + location.pathname + location.search, { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (!response.ok && response.status !== 404) throw new Error(`HTTP ${response.status}`);
    replaceContent(new DOMParser().parseFromString(await response.text(), "text/html"));
    showLost(false);
  } catch {
    showLost(true);
  }
}

document.addEventListener("click", (event) => event.target.closest("[data-print]") && window.print());
// The first search reads the list of towns, which can begin while the reader types.
document.getElementById("town")?.addEventListener("focus", () => fetch(`${location.origin}/find`).catch(() => {}), { once: true });
// Browsers slow a hidden tab's timers, so what it shows on return may be old.
document.addEventListener("visibilitychange", () => document.hidden || refresh());
// The Back button may bring a copy of any age, so it claims nothing until it has been renewed.
window.addEventListener("pageshow", (event) => {
  if (!event.persisted && performance.getEntriesByType("navigation")[0]?.type !== "back_forward") return;
  showLost(true, { silently: true });
  refresh();
});
setInterval(refresh, REFRESH_MS);
drawMaps();
