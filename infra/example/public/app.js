import { Postern } from "postern-client";
import { url } from "./config.js";

const postern = new Postern({ url, cookie: true });

/** @param {string} id */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const form = document.forms[0];

/**
 * Calls our own back end. The client adds the token, and refreshes it when it must.
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<Response>}
 */
async function api(method, path, body) {
  const headers = { "Content-Type": "application/json" };
  const reply = await postern.fetch(`/api${path}`, { method, headers, body: JSON.stringify(body) });
  if (!reply.ok) throw new Error(`That did not work: ${reply.statusText}`);
  return reply;
}

/**
 * Runs it, and shows what went wrong.
 * @param {() => Promise<unknown>} action
 */
async function attempt(action) {
  element("problem").textContent = "";
  await action().catch((error) => (element("problem").textContent = error.message));
}

async function showNotes() {
  const { user } = postern;
  /** @type {{id: string, text: string}[]} */
  const notes = await (await api("GET", "/notes")).json();
  // Someone else may have signed in meanwhile, in another tab.
  if (user !== postern.user) return;
  const items = notes.map(({ id, text }) => {
    const [item, remove] = [document.createElement("li"), document.createElement("button")];
    Object.assign(remove, { textContent: "Delete", ariaLabel: `Delete ${text}` });
    remove.addEventListener("click", () => attempt(() => api("DELETE", `/notes/${id}`).then(showNotes)));
    item.append(text, remove);
    return item;
  });
  element("notes").replaceChildren(...items);
}

postern.onChange((user) => {
  element("signed-out").hidden = Boolean(user);
  element("signed-in").hidden = !user;
  element("email").textContent = user?.email ?? "";
  element("notes").replaceChildren();
  form.reset();
  if (user) attempt(showNotes);
});

for (const page of /** @type {const} */ (["sign-in", "sign-up", "settings"])) {
  element(page).setAttribute("href", postern.pageUrl(page));
}
element("sign-out").addEventListener("click", () => attempt(() => postern.signOut()));
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const button = /** @type {HTMLButtonElement} */ (element("add"));
  button.disabled = true;
  await attempt(async () => {
    await api("POST", "/notes", Object.fromEntries(new FormData(form)));
    form.reset();
    await showNotes();
  });
  button.disabled = false;
});

// Whoever comes back to this tab may have signed in or out on Postern's pages, in another.
document.addEventListener("visibilitychange", () => document.hidden || attempt(() => postern.load()));
await attempt(() => postern.load());
