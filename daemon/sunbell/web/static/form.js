// Takes the user through a form. Each request has all the answers so far, so any may be repeated.
"use strict";

const GIVE_UP_MS = 120000; // a save restarts the page's process, which is slow on a Pi
const PAUSE_MS = 500;
const [sheet, busy, refusal] = ["screen", "busy", "refusal"].map((id) => document.getElementById(id));
const { form, site, name: entry, controlToken } = document.body.dataset;
const request = { dialogue: String(Math.random()), form, site, name: entry, answers: [] };
const shown = []; // each screen as it was left, for Back
request.version = new URLSearchParams(location.search).get("version");
let newVersion;

if (controlToken) rememberToken(controlToken);

async function reply(body) {
  const deadline = Date.now() + GIVE_UP_MS;
  while (Date.now() < deadline) {
    try {
      const response = await post("api/form", JSON.stringify(body));
      const answer = await response.json();
      const isPassing = [429, 503].includes(response.status) && !answer.message;
      if (!answer.waiting && !isPassing) return answer;
    } catch {
      // It is tried again.
    }
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
  }
  return { error: "sunbell does not answer. Look at the page to see whether anything has changed." };
}

async function submit(more = {}) {
  sheet.ariaBusy = sheet.inert = true;
  [busy.hidden, refusal.hidden] = [false, true];
  const answer = await reply({ ...request, ...more });
  sheet.ariaBusy = sheet.inert = false;
  busy.hidden = true;
  if (answer.error) return refuse(answer);
  if (answer.saved) return finish();
  request.version = answer.version;
  request.answers.length = shown.length = answer.step ?? shown.length;
  newVersion = answer.save;
  sheet.innerHTML = answer.html;
  for (const zone of sheet.querySelectorAll("[data-field=zone] input")) {
    zone.value ||= Intl.DateTimeFormat().resolvedOptions().timeZone;
  }
  present();
}

function present() {
  [sheet.hidden, refusal.hidden] = [false, true];
  for (const part of document.querySelectorAll(".first-screen")) part.hidden = shown.length > 0;
  for (const back of sheet.querySelectorAll("[data-back]")) back.hidden = shown.length === 0;
  scrollTo(0, 0);
  sheet.querySelector(".wrong")?.scrollIntoView({ block: "center" });
  const first = sheet.querySelector("input, select");
  if (first?.matches("[type=password], [type=text]:not(:has(+ .chips))") && !first.value) first.focus();
}

function refuse({ error, message }) {
  refusal.firstElementChild.textContent = message ?? error;
  [sheet.hidden, refusal.hidden] = [true, false];
  for (const part of document.querySelectorAll(".first-screen:not([data-api])")) part.hidden = true;
  document.getElementById("back-from-refusal").hidden = shown.length === 0;
}

function finish() {
  for (const part of document.querySelectorAll("[data-unsaved], #leave")) part.hidden = true;
  document.getElementById("saved").hidden = false;
  const undo = document.getElementById("undo"); // of this change, and of no later one
  if (undo) undo.search += `&version=${newVersion}`;
  scrollTo(0, 0);
}

function goBack() {
  request.answers.pop();
  sheet.replaceChildren(...shown.pop());
  present();
  // The daemon then forgets what it found after this screen, and will look again.
  post("api/form", JSON.stringify(request)).catch(() => {});
}

function answerIn(field, button) {
  if (button?.dataset.answer !== undefined) return [button.dataset.answer];
  const inputs = [...field.querySelectorAll("input, select")];
  return inputs.filter((input) => input.type !== "checkbox" || input.checked).map((input) => input.value);
}

sheet.addEventListener("submit", (event) => {
  event.preventDefault();
  if (event.submitter?.matches("[data-save]")) return submit({ save: newVersion });
  request.answers.push([...sheet.querySelectorAll("[data-field]")].map((field) => answerIn(field, event.submitter)));
  shown.push([...sheet.childNodes]);
  submit();
});

async function tryDevice(button) {
  const tried = document.getElementById("tried");
  try {
    const address = button.closest("[data-api]").dataset.api;
    const response = await post(address, JSON.stringify({ set: button.dataset.try }));
    const { message, error } = await response.json();
    tried.textContent = response.ok ? `Sent: ${button.textContent}.` : (message ?? error);
  } catch {
    tried.textContent = "sunbell did not answer, so this may not have been done.";
  }
}

document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-back], #back-from-refusal")) goBack();
  if (target.matches("[data-try]")) tryDevice(target);
  if (!target.matches("[data-suggests]")) return;
  target.closest("[data-field]").querySelector("input").value = target.dataset.suggests;
  // "now" is about this instant, so it does not wait for Next.
  const isAlone = sheet.querySelectorAll("[data-field]").length === 1;
  if (isAlone || target.dataset.suggests === "now") sheet.requestSubmit();
});

// What is typed replaces a default.
sheet.addEventListener("focusin", ({ target }) => target.matches("[type=text]") && target.select());

// A map app copies both coordinates at once.
sheet.addEventListener("paste", (event) => {
  const pair = event.clipboardData.getData("text").match(/^\s*(-?\d+\.\d+)[,;\s]+(-?\d+\.\d+)\s*$/);
  const inputs = sheet.querySelectorAll("input");
  if (!pair || !sheet.querySelector("[data-field=zone]")) return;
  event.preventDefault();
  [inputs[0].value, inputs[1].value] = pair.slice(1);
});

submit();
