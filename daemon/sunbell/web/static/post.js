// Posts to the daemon, and asks for the control token if that is wanted.
"use strict";

const TOKEN_KEY = "sunbell control token";
const POST_PATIENCE_MS = 8000;
const unlock = document.getElementById("unlock");
let token = remembered((storage) => storage.getItem(TOKEN_KEY));

// A browser may forbid storage; the token then lasts until the page is closed.
function remembered(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

function rememberToken(given) {
  token = given;
  remembered((storage) => storage.setItem(TOKEN_KEY, token));
}

// Shows the dialog, and gives the value of the button that closed it.
function ask(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true });
  });
}

async function askForToken(wasTyped) {
  const input = unlock.querySelector("input");
  unlock.querySelector(".wrong").hidden = !wasTyped;
  input.value = "";
  return (await ask(unlock)) && input.value.trim();
}

async function post(address, body, wasTyped = false) {
  const headers = { "Content-Type": "application/json" };
  // A header holds bytes, so the token goes as UTF-8.
  if (token) headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}`;
  const signal = AbortSignal.timeout(POST_PATIENCE_MS);
  const response = await fetch(new URL(address, location.href), { method: "POST", headers, body, signal });
  const needsToken = response.headers.get("WWW-Authenticate") === "Bearer";
  const given = needsToken && !unlock.open && (await askForToken(wasTyped));
  if (!given) return response;
  rememberToken(given);
  return post(address, body, true);
}

function element(name, ...children) {
  const made = document.createElement(name);
  made.append(...children);
  return made;
}
