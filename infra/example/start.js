// Usage: node start.js POSTERN_BINARY. Runs the local stack, with a few made-up users, and the app beside it.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const { PORT = "5000", APP_PORT = "3000", DATA = fileURLToPath(new URL(".postern", import.meta.url)) } = process.env;
const [binary = "postern"] = process.argv.slice(2);
const [posternUrl, appUrl] = [`http://localhost:${PORT}`, `http://localhost:${APP_PORT}`];

/** A deployed stack needs the last three too. */
const SETTINGS = { APP_NAME: "Notes", PUBLIC_URL: posternUrl, REFRESH_COOKIE: "true", CORS_ORIGINS: appUrl, RETURN_URLS: appUrl };

const PASSWORD = "engines-1843";
const USERS = [
  ["ada", "Ada", "King", "--role", "admin"],
  ["ben", "Ben", "Okafor", "--groups", "beta", "--app-metadata", '{"plan":"pro"}'],
  ["cleo", "Cleo", "Marsh"],
];

/**
 * @param {string[]} words
 * @returns {import("node:child_process").SpawnSyncReturns<string>}
 */
function postern(...words) {
  return spawnSync(binary, [...words, "--data", DATA], { input: PASSWORD, encoding: "utf8" });
}

/**
 * @param {string} message
 * @returns {never}
 */
function fail(message) {
  console.error(message);
  process.exit(1);
}

const options = ["--port", PORT, "--data", DATA, "--demo-provider", "--no-rate-limits"];
const stack = spawn(binary, ["dev", ...options], { env: { ...process.env, ...SETTINGS } });
createInterface(stack.stderr).on("line", (line) => {
  if (line.includes("cannot listen")) fail(`Port ${PORT} is taken. Try: make example PORT=5001`);
  // Its log is JSON, and would bury the addresses below.
  if (!line.startsWith("{") || line.includes('"ERROR"')) console.error(line);
});
stack.on("error", (error) => fail(`Cannot run ${binary}: ${error.message}`));
stack.on("close", (status) => process.exit(status));
process.on("exit", () => stack.kill());
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => process.exit());
await once(stack.stdout.resume(), "data");

for (const [name, first, last, ...more] of USERS) {
  if (postern("users", "show", name).status === 0) continue;
  const names = ["--username", name, "--first-name", first, "--last-name", last];
  const made = postern("users", "create", `${name}@example.com`, "--password", ...names, ...more);
  if (made.status !== 0) console.error(`${name} was not made: ${made.stderr}`);
}

process.env.POSTERN_URL = posternUrl;
const { server } = await import("./server.js");
await once(server, "listening").catch(() => fail(`Port ${APP_PORT} is taken. Try: make example APP_PORT=3001`));

console.log(`
  The app      ${appUrl}
  The console  ${posternUrl}/console
  The inbox    ${posternUrl}/_dev/inbox

Sign in as ada (an admin), ben or cleo with the password ${PASSWORD}, or sign up. Ctrl-C stops it all.`);
