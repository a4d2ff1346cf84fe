// Sends what the buttons and sliders ask for. It builds on page.js and post.js.
"use strict";

const ANSWER_MS = 20000;
const SETTLE_MS = 300;
const confirmation = document.getElementById("confirm");

// Each plain `message` is said once, with the devices that it is for. The daemon's `error` is in a fold.
function tell(row, refusals) {
  const answer = row.querySelector(":scope > .answer");
  const messages = new Set(refusals.map(({ message }) => message));
  answer.replaceChildren(...[...messages].flatMap((message) => {
    const alike = refusals.filter((refusal) => refusal.message === message);
    const labels = new Intl.ListFormat("en-GB").format(alike.flatMap(({ label }) => label ?? []));
    const detail = element("details", element("summary", "Details"), element("div", alike[0].error));
    detail.className = "technical";
    return [element("p", `${labels && `${labels}. `}${message ?? "That did not work."}`), detail];
  }));
  clearTimeout(answer.timer);
  const clear = () => {
    if (answer.querySelector("[open]")) answer.timer = setTimeout(clear, ANSWER_MS);
    else answer.replaceChildren();
  };
  answer.timer = setTimeout(clear, ANSWER_MS);
}

async function send(control, body) {
  const row = control.closest("[data-api]");
  tell(row, []);
  try {
    const response = await post(row.dataset.api, body);
    const reply = await response.json();
    tell(row, response.ok ? (reply.refused ?? []) : [reply]);
  } catch (error) {
    tell(row, [{ message: "sunbell did not answer, so this may not have been done.", error }]);
  }
  await keepFresh();
}

// What would move if the switch were turned, as sentences. It is null if that cannot be found out.
async function movesIf(control, on) {
  try {
    const address = `${control.closest("[data-api]").dataset.api}/moves?on=${on}`;
    const response = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS) });
    return (await response.json()).map((move) => `${move.message}.`);
  } catch {
    return null;
  }
}

async function isAgreed(control) {
  const on = control.getAttribute("aria-checked") !== "true";
  const moves = await movesIf(control, on);
  if (moves?.length === 0 && control.dataset.asks !== "always") return true;
  const lines = moves ?? ["sunbell cannot say what will move."];
  if (lines.length === 0) lines.push("No device will move now.");
  const verb = on ? "Switch on" : "Switch off";
  confirmation.querySelector("h2").textContent = `${verb} ${control.getAttribute("aria-label")}?`;
  confirmation.querySelector("ul").replaceChildren(...lines.map((line) => element("li", line)));
  confirmation.querySelector("[value=yes]").textContent = verb;
  return Boolean(await ask(confirmation));
}

let isAsking = false; // one question at a time, so that a yes is never taken for another's

document.addEventListener("click", async ({ target }) => {
  if (!target.matches("[data-send]") || (target.dataset.asks && isAsking)) return;
  const body = target.dataset.send; // as it was at the tap, whatever an update makes of it
  target.setAttribute("aria-busy", "true");
  let goesOn = true;
  if (target.dataset.asks) {
    isAsking = true;
    goesOn = await isAgreed(target);
    isAsking = false;
  }
  if (goesOn) await send(target, body);
  target.removeAttribute("aria-busy");
});

// A slider is `data-held` from its first move until its command shows, and updates leave it alone.
document.addEventListener("input", ({ target }) => {
  if (!target.matches("[type=range]")) return;
  if (target.isScrolledPast) return putBack(target);
  clearTimeout(target.timer);
  target.dataset.held = Number(target.dataset.held ?? 0) + 1;
  const shown = target.nextElementSibling;
  shown.textContent = target.value + shown.dataset.unit;
});

// Arrow keys change a slider a step at a time, and a motor should get only the last. Only its own
// level is sent, so a lamp's other one goes on following its curve.
function letGo({ target }) {
  if (!target.matches("[data-held]")) return;
  clearTimeout(target.timer);
  const held = target.dataset.held;
  target.timer = setTimeout(async () => {
    await send(target, JSON.stringify({ set: { [target.name]: Number(target.value) } }));
    if (target.dataset.held !== held) return; // it has been taken up again
    delete target.dataset.held;
    keepFresh();
  }, SETTLE_MS);
}

function putBack(slider) {
  clearTimeout(slider.timer);
  delete slider.dataset.held;
  slider.value = slider.getAttribute("value");
  const shown = slider.nextElementSibling;
  shown.textContent = slider.value + shown.dataset.unit;
}

// A finger that lands on a slider moves it. If it goes on to scroll the page, that was not meant.
for (const name of ["pointercancel", "pointerdown", "keydown"]) {
  document.addEventListener(name, ({ target }) => {
    if (!target.matches?.("[type=range]")) return;
    target.isScrolledPast = name === "pointercancel";
    if (target.isScrolledPast) putBack(target);
  });
}

// A slider that is let go where it began has no `change`.
for (const name of ["change", "pointerup"]) document.addEventListener(name, letGo);
