// Fetches the page again every few seconds, and changes what differs in place.
"use strict";

const REFRESH_MS = 3000;
const HURRIED_MS = 600; // while a device is on its way
const PATIENCE_MS = 8000;
// Attributes that the reader has set: an open fold, a slider in use, a button that waits.
const READERS_OWN = ["open", "data-held", "aria-busy"];

// Countdowns go by the daemon's clock, not the browser's.
let daemonAheadS = Number(document.body.dataset.now) - Date.now() / 1000;
// Pictures that did not load. The server draws one at a time, and refuses those that wait too long.
const missing = new Set([...document.images].filter((i) => i.complete && !i.naturalWidth));

function inWords(seconds) {
  const [d, h, m, s] = [seconds / 86400, (seconds / 3600) % 24, (seconds / 60) % 60, seconds % 60]
    .map(Math.floor);
  if (seconds <= 0) return "now";
  if (d > 1) return `in ${d} days`;
  if (d || h) return `in ${24 * d + h}h ${m}m`;
  return m ? `in ${m}m ${s}s` : `in ${s}s`;
}

function countDown() {
  const now = Date.now() / 1000 + daemonAheadS;
  for (const element of document.querySelectorAll("[data-due]")) {
    const words = inWords(Math.ceil(Number(element.dataset.due) - now));
    if (element.textContent !== words) element.textContent = words;
  }
}

// Elements stay where they can, so that the focus and a finger on a slider are not lost.
function patch(old, fresh) {
  if (old.nodeName !== fresh.nodeName) return old.replaceWith(fresh);
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  if (old.matches("[data-keep], [data-held] + *")) return;
  for (const { name } of [...old.attributes]) {
    if (!fresh.hasAttribute(name) && !READERS_OWN.includes(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  if (old.matches("[type=range]:not([data-held])")) old.value = old.getAttribute("value");
  if (old.matches("[data-due]")) return;
  const [olds, freshes] = [[...old.childNodes], [...fresh.childNodes]];
  freshes.forEach((node, index) => (olds[index] ? patch(olds[index], node) : old.append(node)));
  olds.slice(freshes.length).forEach((node) => node.remove());
}

function shape(page) {
  return [...page.querySelectorAll("[data-live], [data-api], .panel, dialog")]
    .map((part) => [part.id, part.dataset.api, part.dataset.room]).join();
}

function adopt(page) {
  if (shape(page) !== shape(document)) {
    location.reload(); // the settings, or an eclipse, have changed the page's shape
    return;
  }
  for (const part of page.querySelectorAll("[data-live]")) {
    patch(document.getElementById(part.id), part);
  }
  daemonAheadS = Number(page.body.dataset.now) - Date.now() / 1000;
  countDown();
}

function retryPictures() {
  for (const image of missing) {
    if (image.isConnected) image.setAttribute("src", image.getAttribute("src"));
  }
  missing.clear();
}

async function refresh() {
  let [reached, isLockedOut] = [false, false];
  try {
    const [headers, signal] = [{ "X-Requested-With": "fetch" }, AbortSignal.timeout(PATIENCE_MS)];
    const response = await fetch(location.href, { headers, signal });
    isLockedOut = response.status === 401;
    if (response.ok) {
      adopt(new DOMParser().parseFromString(await response.text(), "text/html"));
      retryPictures();
      reached = true;
    }
  } catch {
    // The banner says so.
  }
  document.getElementById("unreachable").hidden = reached || isLockedOut;
  document.getElementById("locked-out").hidden = !isLockedOut;
  document.body.classList.toggle("stale", !reached);
}

let timer;
let refreshing = Promise.resolve();

// One fetch at a time, so that an old answer cannot follow a newer one.
function keepFresh() {
  refreshing = refreshing.then(async () => {
    if (!document.hidden) await refresh();
    later();
  });
  return refreshing;
}

function later() {
  clearTimeout(timer);
  timer = setTimeout(keepFresh, document.querySelector("[data-hurry]") ? HURRIED_MS : REFRESH_MS);
}

// The style sheet shows the tab that the address names. This marks its link.
function markTab() {
  const links = [...document.querySelectorAll("#tabs a")];
  const shown = links.find((link) => link.hash === location.hash) ?? links[0];
  for (const link of links) link.ariaCurrent = link === shown ? "page" : null;
}

markTab();
addEventListener("hashchange", markTab);
countDown();
setInterval(countDown, 250);
later();
document.addEventListener("error", ({ target }) => target.matches("img") && missing.add(target), true);
document.addEventListener("visibilitychange", () => document.hidden || keepFresh());
