// The live card of an eclipse, and the comparison of clocks. It builds on page.js and control.js.
import { DaemonClock } from "./daemon_clock.js";

const TICK_MS = 100;
const AHEAD_S = 0.4; // what is drawn must still be true at the next tick, even if that is late
const HELD_UP_MS = 1500;
const CUE_SHOWN_S = 30;
const CUE_STALE_S = 2; // as in the daemon
const AGREE_S = 1;
const GLASSES_ON = "glasses_on";

const clock = new DaemonClock(Number(document.body.dataset.now));
const card = document.getElementById("live");
const comparison = document.getElementById("clock");
const speaker = card?.querySelector("button");
const confirmer = comparison?.querySelector("button");
let eclipse, eclipseText, heldUp, lastCue;
let wasTotal = false;
let hasBeenTotal = false;
let isOver = false; // a totality that has ended stays so, whatever a clock says afterwards

function write(element, words) {
  if (element.textContent !== words) element.textContent = words;
}

// Why the card may not say that it is total, whatever the time. It is "" if it may.
function doubtAbout(totality, latest) {
  const { status, confirmed_until: confirmedUntil, steady_since: steadySince } = clock.answer ?? {};
  if (!clock.isMeasured) return "This page is not sure of the time until it reaches sunbell again.";
  if (status !== "synchronised" && !(status === "confirmed" && latest < confirmedUntil)) {
    return "sunbell's clock has not been checked.";
  }
  // The daemon then says "glasses on" at once.
  return steadySince < totality.timestamp ? "" : "sunbell has restarted, or its clock was set.";
}

// What the card shows while the daemon's clock is somewhere in this interval.
function judge({ earliest, latest }) {
  const [now, soon] = [(earliest + latest) / 2, latest + AHEAD_S * clock.speed];
  const totality = eclipse.cues.find((cue) => cue.says_total);
  const glassesOn = eclipse.cues.find((cue) => cue.cue === GLASSES_ON);
  isOver ||= hasBeenTotal && Boolean(totality) && earliest >= glassesOn.timestamp;
  const isAhead = Boolean(totality) && !isOver && soon < glassesOn.timestamp;
  const doubt = isAhead ? doubtAbout(totality, soon) : "";
  const isTotal = isAhead && !doubt && totality.timestamp <= earliest;
  const ageS = (cue) => (cue === glassesOn ? soon : cue.says_total ? earliest : now) - cue.timestamp;
  const cue = eclipse.cues.findLast((each) => ageS(each) >= 0);
  const steps = [...eclipse.steps];
  if (totality) steps.push({ ...totality, name: "Totality" });
  if (isTotal) steps.push({ ...glassesOn, name: "Glasses on" });
  steps.sort((one, other) => one.timestamp - other.timestamp);
  const step = steps.find((each) => each.timestamp > earliest);
  const leftMs = isTotal ? (1000 * (glassesOn.timestamp - latest)) / clock.speed : 0;
  return { now, isTotal, leftMs, doubt, cue, cueAgeS: cue && ageS(cue), step };
}

function showSign({ isTotal, leftMs, doubt }) {
  card.firstElementChild.classList.toggle("total", isTotal);
  if (eclipse.body === "solar") write(card.querySelector("h2"), isTotal ? "Totality" : "Glasses on");
  heldUp?.cancel();
  if (isTotal) {
    heldUp = card.querySelector(".sign > div").animate({ opacity: [1, 1] }, Math.min(leftMs, HELD_UP_MS));
  }
  const warning = card.querySelector(".doubt");
  warning.hidden = !doubt;
  write(warning, doubt && `${doubt} Keep your glasses on.`);
}

function giveCue({ isTotal, cue, cueAgeS }) {
  let message = cue && (isTotal || cueAgeS < CUE_SHOWN_S) ? cue.message : "";
  if (cue?.says_total && !isTotal) message = hasBeenTotal ? eclipse.glasses_on : "";
  write(card.querySelector(".cue"), message);
  const isNew = cue?.cue !== lastCue && (cue?.cue === GLASSES_ON || cueAgeS < CUE_STALE_S * clock.speed);
  if (wasTotal && !isTotal) say(eclipse.glasses_on);
  else if (isNew && message) say(message);
  [lastCue, wasTotal] = [cue?.cue, isTotal];
  hasBeenTotal ||= isTotal;
}

function say(words) {
  if (speaker.ariaPressed !== "true") return;
  speechSynthesis.cancel(); // no cue waits behind an older one
  speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(words), { lang: eclipse.language }));
}

function showCourse({ now, step, isTotal }) {
  write(card.querySelector(".step"), step ? `${step.name} at ${step.time.slice(11, 19)}` : "It is over.");
  write(card.querySelector("[role=timer]"), step ? inWords(Math.ceil(step.timestamp - now)) : "");
  const after = eclipse.frames.findIndex(([timestamp]) => timestamp > now);
  const [from, to] = [after < 0 ? -1 : Math.max(after - 1, 0), after].map((at) => eclipse.frames.at(at));
  const part = from === to ? 0 : (now - from[0]) / (to[0] - from[0]);
  const [, percent, ...discs] = from.map((value, column) => value + part * (to[column] - value));
  card.querySelectorAll("[clip-path]").forEach((disc, index) => {
    ["cx", "cy", "r"].forEach((name, column) => disc.setAttribute(name, discs[3 * index + column].toFixed(3)));
  });
  // "100%" would say that it is total, and would stay on the screen if this script were held up.
  const share = eclipse.body === "solar" && percent >= 99 ? "Over 99" : Math.floor(percent);
  const body = eclipse.body === "solar" ? "Sun" : "Moon";
  write(card.querySelector(".cover"), from === to || isTotal ? "" : `${share}% of the ${body} is covered`);
}

function compareClocks({ earliest, latest }) {
  const own = Date.now() / 1000;
  const [aheadS, agree] = [(earliest + latest) / 2 - own, own - AGREE_S <= earliest && latest <= own + AGREE_S];
  const apartS = Math.abs(aheadS);
  const length = apartS < 60 ? `${apartS.toFixed(1)}s` : inWords(apartS).replace("in ", "");
  let words = `It is ${length} ${aheadS > 0 ? "ahead of" : "behind"} this device's clock.`;
  if (agree) words = "It agrees with this device's clock to within a second.";
  else if (earliest <= own + AGREE_S && own - AGREE_S <= latest) words = "The link is too slow to compare it with this device's clock.";
  write(comparison.querySelector("p"), clock.isMeasured ? words : "Comparing it with this device's clock…");
  if (confirmer) confirmer.hidden = !(clock.isMeasured && agree) || clock.answer.status === "synchronised";
}

function tick() {
  const time = clock.read();
  if (card) {
    if (card.dataset.eclipse !== eclipseText) eclipse = JSON.parse((eclipseText = card.dataset.eclipse));
    const state = judge(time);
    for (const show of [showSign, giveCue, showCourse]) show(state);
  }
  if (comparison) compareClocks(time);
  if (!document.hidden && (card || comparison?.offsetHeight)) clock.measure();
}

// A browser grants this only over HTTPS or on localhost.
function keepScreenOn() {
  if (card && !document.hidden) navigator.wakeLock?.request("screen").catch(() => {});
}

if (speaker && "speechSynthesis" in window) {
  speaker.hidden = false;
  speaker.addEventListener("click", () => {
    speechSynthesis.cancel();
    speaker.ariaPressed = speaker.ariaPressed !== "true";
    speaker.textContent = speaker.ariaPressed === "true" ? "Stop saying the cues" : "Say the cues aloud";
    // A phone lets a page speak later only if it has spoken at a tap.
    say(card.querySelector(".cue").textContent || eclipse.greeting);
  });
}
// The time is read as the request goes, which may be after a wait for the password.
confirmer?.addEventListener("click", () => {
  send(confirmer, { toString: () => JSON.stringify({ timestamp: Date.now() / 1000 }) });
});
// As the page is hidden, so that a phone which wakes does not show what was true before it slept.
document.addEventListener("visibilitychange", tick);
document.addEventListener("visibilitychange", keepScreenOn);
keepScreenOn();
tick();
setInterval(tick, TICK_MS);
