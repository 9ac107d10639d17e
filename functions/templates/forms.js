// Conveniences. Every page works without them.

/** After this long a reply is not coming, and the person may press again. */
const PATIENCE_MS = 12_000;

/**
 * @param {HTMLFormElement} form
 * @returns {void}
 */
function ignoreSecondClick(form) {
  const release = () => form.removeAttribute("aria-busy");
  form.addEventListener("submit", (event) => {
    if (form.hasAttribute("aria-busy")) return event.preventDefault();
    form.setAttribute("aria-busy", "true");
    setTimeout(release, PATIENCE_MS);
  });
  addEventListener("pageshow", (event) => event.persisted && release());
}

/**
 * @param {HTMLInputElement} input
 * @returns {void}
 */
function offerToShow(input) {
  const button = Object.assign(document.createElement("button"), { type: "button", className: "reveal" });
  const rest = Object.assign(document.createElement("span"), { className: "unseen", textContent: " password" });
  /** @param {boolean} isShown */
  const show = (isShown) => {
    input.type = isShown ? "text" : "password";
    button.replaceChildren(isShown ? "Hide" : "Show", rest);
  };
  show(false);
  input.after(button);
  // The field keeps the focus, so a phone keeps its keyboard.
  button.addEventListener("mousedown", (event) => event.preventDefault());
  button.addEventListener("click", () => show(input.type === "password"));
  // A browser remembers what was sent from a text field, and would suggest it to the next person.
  input.form?.addEventListener("submit", () => show(false));
}

/**
 * Puts the email address that is being typed into the links to the pages that would ask for it again.
 * @param {HTMLInputElement} input
 * @returns {void}
 */
function carryAddress(input) {
  input.addEventListener("input", () => {
    const address = input.value.trim();
    for (const link of document.querySelector(".card nav")?.getElementsByTagName("a") ?? []) {
      const url = new URL(link.href);
      if (url.pathname.endsWith("/verify")) continue;
      if (/^[^\s@]+@[^\s@]+\.[^\s@]+$/.test(address)) url.searchParams.set("email", address);
      else url.searchParams.delete("email");
      link.href = url.href;
    }
  });
}

/**
 * @param {HTMLElement} button
 * @returns {void}
 */
function offerToCopy(button) {
  const codes = [...document.querySelectorAll(".codes code")].map((code) => `${code.textContent}\n`).join("");
  button.hidden = false;
  button.addEventListener("click", () =>
    navigator.clipboard.writeText(codes).then(
      () => (button.textContent = "Copied"),
      () => (button.textContent = "Not copied"),
    ),
  );
}

for (const form of document.forms) {
  if (!form.dataset.ceremony) ignoreSecondClick(form);
}
for (const input of document.getElementsByTagName("input")) {
  if (input.type === "password") offerToShow(input);
  if (input.name === "email_or_username" || (input.name === "email" && input.type === "email")) carryAddress(input);
}
const copy = document.getElementById("copy");
if (copy && navigator.clipboard) offerToCopy(copy);
document.forms.namedItem("to-client")?.requestSubmit();
